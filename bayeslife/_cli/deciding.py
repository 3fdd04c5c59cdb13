"""The commands that turn a posterior into a decision."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayeslife import planning
from bayeslife._answers.answer import Answer
from bayeslife._answers.contrasts import NOTICEABLE_TIE
from bayeslife._cli.flags import option
from bayeslife._cli.options import (
    At,
    FileOrFit,
    Level,
    Mode,
    ModelOptions,
    ReadOptions,
    Replaced,
    Without,
    is_saved_fit,
    numbers,
    placed,
)
from bayeslife._cli.output import Output
from bayeslife._data.describing import longest_time
from bayeslife._data.editing import require_same_unit
from bayeslife._errors import ArgumentError
from bayeslife._fit.answers import Answers
from bayeslife._priors.distributions import Beta
from bayeslife._priors.text import parse_prior
from bayeslife._report import replies

OptionalFile = Annotated[
    str | None, typer.Argument(help="A data file or a saved fit; or use --assume.")
]
Assume = Annotated[
    list[str] | None, option("A parameter of --family taken as known, as in shape=2.")
]
Quantity = Annotated[str, option("Such as b10, mttf or 'reliability(500)'.")]


@dataclass(frozen=True)
class Source:
    """Where a decision's posterior comes from."""

    reading: ReadOptions
    model: ModelOptions
    at: At = None
    mode: Mode = None
    without: Without = None

    def answers(self, out: Output, file: str) -> Answers:
        fit = self.model.fit(file, self.reading)
        out.fit(fit, asked := placed(fit, self.at, self.mode, self.without))
        return asked


def _known(
    out: Output, file: str | None, assume: list[str] | None, source: Source
) -> Answers | planning.Assumed | None:
    """Return what is known of the lives: a file's fit, assumed values, or nothing."""
    if file and assume:
        raise ArgumentError("Give a file or --assume, not both.")
    if assume:
        return planning.Assumed(
            source.model.values.get("family") or "weibull", **numbers("--assume", assume)
        )
    return source.answers(out, file) if file else None


def forecast(
    file: FileOrFit,
    horizon: Annotated[
        list[float], option("The further time that each unit runs; may be repeated.")
    ],
    source: Source,
    out: Output,
    fleet: Annotated[str | None, option("A data file whose survivors are the fleet.")] = None,
    age: Annotated[list[float] | None, option("An age in the fleet; may be repeated.")] = None,
    units: Annotated[list[int] | None, option("The units of each --age in turn.")] = None,
    replaced: Replaced = False,
    service_level: Annotated[float, option("The probability that the spares are enough.")] = 0.95,
    level: Level = 0.95,
) -> None:
    """Forecast the failures among the survivors or in a fleet, and the spares needed."""
    answers = source.answers(out, file)
    running = ReadOptions({}).read(fleet, answers._conditional.spec.covariates) if fleet else None
    result = answers.forecast(horizon, ages=age, counts=units, fleet=running, replaced=replaced)
    out.reply(replies.forecast(result, level, service_level), level)
    out.plot(result, level)


def predict(
    file: FileOrFit,
    source: Source,
    out: Output,
    age: Annotated[float, option("The age that the unit has reached.")] = 0.0,
    failure: Annotated[
        int | None, option("Predict this failure of the running test instead.")
    ] = None,
    level: Level = 0.95,
) -> None:
    """Predict one unit's life, or a later failure of a running test."""
    if age and failure is not None:
        raise ArgumentError("Give --age or --failure, not both.")
    answers = source.answers(out, file)
    result = answers.predict_life(age) if failure is None else answers.predict_failure(failure)
    out.answers("prediction", {result.name: result}, level, "Prediction")
    out.plot(result, level)


def replace(
    file: FileOrFit,
    planned: Annotated[float, option("The cost of a planned replacement.")],
    unplanned: Annotated[float, option("The whole cost of one after a failure.")],
    source: Source,
    out: Output,
    horizon: Annotated[
        float | None, option("The time for which a unit is needed; by default the long run.")
    ] = None,
    level: Level = 0.95,
) -> None:
    """Find the replacement age with the least expected cost."""
    answers = source.answers(out, file)
    policy = answers.replacement(planned=planned, unplanned=unplanned, horizon=horizon)
    out.reply(replies.replacement(policy, level), level)
    out.plot(policy)


def burnin(
    file: FileOrFit,
    reliability: Annotated[float, option("The reliability wanted in the field.")],
    mission: Annotated[float, option("The time in the field that it is for.")],
    source: Source,
    out: Output,
    confidence: Annotated[float, option("The probability that it is reached.")] = 0.95,
    level: Level = 0.95,
) -> None:
    """Find the shortest burn-in for a field reliability, and the share that it scraps."""
    plan = source.answers(out, file).burn_in(reliability, mission, confidence=confidence)
    out.record |= {name: getattr(plan, name) for name in ("time", "best_time", "probability")}
    out.say("", repr(plan))
    out.answers("burn_in", {"reliability": plan.reliability, "scrapped": plan.scrapped}, level)
    out.plot(plan.reliability, level)


def versus(
    first: FileOrFit,
    second: FileOrFit,
    source: Source,
    out: Output,
    quantity: Quantity = "b10",
    level: Level = 0.95,
) -> None:
    """Compare two designs: the ratio and difference of an answer, and which outlasts which."""
    sides, records = [], dict[str, Any]()
    for name, file in (("first", first), ("second", second)):
        out.say(f"The {name}: {file}")
        alone = is_saved_fit(file) and is_saved_fit(first) != is_saved_fit(second)
        own = Source(ReadOptions({}), ModelOptions({}), source.at) if alone else source
        sides.append(own.answers(out, file))
        records[name], out.record = out.record, {}
    require_same_unit(*(side._conditional.spec.data for side in sides))
    one, other = (side[quantity] for side in sides)
    out.record = records
    ratio = _show_contrast(out, "comparison", one, other, level)
    greater, tie = ratio.sf(1), ratio._marginals[0].tie
    longer, never = sides[0]._outlasts(sides[1])
    out.record |= {"probability_greater": greater, "probability_both_infinite": tie}
    out.record |= {"probability_outlasts": longer, "probability_neither_fails": never}
    out.say(
        "",
        f"The first's {one.name} is the greater with probability {greater:.3f}"
        + _with_tie(greater, tie, "both are infinite"),
        f"A unit of the first outlives a unit of the second with probability {longer:.3f}"
        + _with_tie(longer, never, "neither ever fails"),
    )
    if max(never, *(side._marginals[0].infinite_share for side in (one, other))) >= NOTICEABLE_TIE:
        age = min(longest_time(side._conditional.spec.data) for side in sides)
        one, other = (side.reliability(age) for side in sides)
        ratio = _show_contrast(out, "finite_comparison", one, other, level)
        out.say(
            "", f"The first is the more reliable at age {age:g} with probability {ratio.sf(1):.3f}."
        )
    out.plot(ratio, level)


def _show_contrast(out: Output, key: str, one: Answer, other: Answer, level: float) -> Answer:
    """Print two answers with their ratio and their difference, and return the ratio."""
    rows: dict[str, Answer] = {
        "first": one,
        "second": other,
        "ratio": one / other,
        "difference": one - other,
    }
    out.answers(key, rows, level, one.name)
    out.cautions(rows["ratio"].cautions())
    return rows["ratio"]


def _with_tie(win: float, tie: float, reason: str) -> str:
    if tie < NOTICEABLE_TIE:
        return "."
    return f", and the reverse holds with {max(1 - win - tie, 0):.3f}; with {tie:.3f} {reason}."


def plan(
    units: Annotated[int, option("Units on test.")],
    source: Source,
    out: Output,
    file: OptionalFile = None,
    assume: Assume = None,
    r: Annotated[
        list[int] | None, option("The failure that ends the test; may be repeated.", "--r")
    ] = None,
    quantity: Quantity = "b10",
    level: Level = 0.95,
) -> None:
    """Plan a type II test: its duration and precision for each failure at which it may stop."""
    belief = _known(out, file, assume, source)
    if belief is None:
        raise ArgumentError("Give a file, or values such as --assume shape=2 --assume scale=1000.")
    table = planning.precision(
        belief, n=units, r=r, quantity=quantity, level=level, seed=source.model.values.get("seed")
    )
    out.table(
        "plan",
        f"Duration with {100 * level:g}% intervals, and {table.attrs['quantity']}'s upper bound "
        "over its lower",
        table,
    )
    out.plot(table)


def demonstrate(
    reliability: Annotated[float, option("The reliability to show.")],
    mission: Annotated[float, option("The time that it is for.")],
    source: Source,
    out: Output,
    file: OptionalFile = None,
    confidence: Annotated[float, option("How surely to show it.")] = 0.9,
    failures: Annotated[int, option("The most failures with which the test passes.")] = 0,
    units: Annotated[int | None, option("Find the test time for so many units.")] = None,
    test_time: Annotated[
        float | None, option("Find the units for this test time; the mission by default.")
    ] = None,
    shape: Annotated[float | None, option("The Weibull shape, to trade time for units.")] = None,
    belief: Annotated[
        str | None,
        option("A prior on the reliability, as in 'Beta(20, 1)', or 'fit' for the file's."),
    ] = None,
    assume: Assume = None,
) -> None:
    """Size a demonstration test; with a file or --assume, give the chance of passing it too."""
    known = _known(out, file, assume, source)
    prior = known if belief == "fit" else parse_prior(belief) if belief else None
    if not (isinstance(prior, Beta | Answers) or not belief):
        raise ArgumentError("--belief takes a Beta, or 'fit' together with a file.")
    assert prior is None or isinstance(prior, Beta | Answers)
    given: dict[str, Any] = {"mission": mission, "shape": shape, "prior": prior}
    test = planning.demonstration_plan(
        reliability, confidence, failures=failures, units=units, test_time=test_time, **given
    )
    units, test_time, reply = test.units, test.test_time, replies.demonstration(test, confidence)
    out.record |= reply.record
    out.say(*reply.lines)
    if known and units and test_time:
        out.record["assurance"] = chance = planning.assurance(
            known, units=units, test_time=test_time, failures=failures
        )
        out.say(f"The probability of passing is {chance:.3f}.")
    if out.picture:
        sizes = sorted(
            {
                max(failures + 1, round(max(units, 4) * share))
                for share in (0.25, 0.4, 0.6, 0.8, 1, 1.5, 2)
            }
        )
        out.plot(
            planning.trade_off(
                reliability, confidence, units=sizes, failures=range(failures + 2), **given
            )
        )
