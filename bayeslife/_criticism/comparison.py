"""Models of the same data, side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Posterior, Sampling
from bayeslife._answers.tables import flat_points
from bayeslife._classical.maximum import Maximum
from bayeslife._criticism.loo import Loo, error_of_sum, leave_one_out
from bayeslife._data import editing
from bayeslife._data.describing import plural
from bayeslife._data.life_data import LifeData
from bayeslife._engines import choice as engines
from bayeslife._engines.checks import run_checks
from bayeslife._errors import ArgumentError, BayesLifeError, DataError, NoMLEError
from bayeslife._families import family_named
from bayeslife._model.arguments import specify
from bayeslife._model.averaging import own_entries
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["elpd", "se", "elpd_diff", "se_diff", "distinguishable", "p_loo", "max_pareto_k"]
_COLUMNS += ["aic", "bic", "B10", "B10_lower", "B10_upper", "note"]
_LEAST_DIFFERENCE = 4.0  # below it, the standard error of a difference is itself unreliable

Candidates = Mapping[str, Callable[[], Posterior]]


def _fitted(
    data: LifeData,
    family: str,
    method: str,
    sampling: Sampling,
    shared: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Posterior:
    """Return one candidate's posterior, under the shared priors that name its parameters."""
    if not family_named(
        family
    ).structure.modes:  # every model must predict the same thing: the lives alone
        data = editing.with_columns(data, cause=None)
    bare = specify(data, family, **options)
    own = {key: own_entries(bare, given) for key, given in shared.items()}
    return engines.run(specify(data, family, **own, **options), method, sampling)


def candidates(
    data: LifeData,
    families: Sequence[str],
    formulas: Sequence[str | None],
    method: str,
    sampling: Sampling,
    regression: Mapping[str, Any],
    **shared: Any,
) -> Candidates:
    """Return a function that fits each pair of family and formula, under the pair's name."""
    names = list(dict.fromkeys(family_named(name).name for name in families))
    usable = {parameter.name for family in names for parameter in family_named(family).parameters}
    plain = formulas == [None] and not any(regression.values())
    plain &= not any(family_named(family).search.climbs for family in names)
    for given in shared.values():
        for name in given if isinstance(given, Mapping) and plain else ():
            if name not in usable:
                specify(data, names[0]).known_name(name)
    return {
        f"{family} ~ {formula or 1}" if len(formulas) > 1 else family: partial(
            _fitted, data, family, method, sampling, shared, {"formula": formula, **regression}
        )
        for family in names
        for formula in formulas
    }


def _row(posterior: Posterior, loo: Loo, level: float, lives_alone: bool) -> dict[str, Any]:
    """Return one model's row of the comparison, but for its difference from the best."""
    conditional, notes = Conditional.of(posterior), []
    row: dict[str, Any] = {
        "elpd": loo.elpd,
        "se": loo.se,
        "p_loo": loo.p_loo,
        "max_pareto_k": loo.pareto_k.max(),
    }
    if conditional.questions.settled and posterior.spec.data._gives_lives:
        row |= flat_points({"B10": conditional.answer(conditional.questions.life(0.1))}, level)
    try:
        if lives_alone and posterior.spec.family.structure.causes:
            notes.append("It is fitted with the causes and scored without, so has no AIC or BIC.")
        else:
            maximum = Maximum.beside(posterior.spec)
            row |= {"aic": maximum.aic, "bic": maximum.bic}
    except NoMLEError:
        notes.append("No MLE, so no AIC or BIC.")
    if loo.unreliable:
        notes.append(
            f"Pareto k is above 0.7 for {plural(loo.unreliable, 'unit')}, so its elpd is rough."
        )
    if not run_checks(posterior).ok:
        notes.append("The fit failed its checks.")
    return row | {"note": " ".join(notes)}


def _verdict(table: pd.DataFrame) -> str:
    """Return a sentence on which models the data favour, or cannot tell apart."""
    fitted = table[table["elpd"].notna()]
    if len(fitted) < 2:
        return f"Only {fitted.index[0]} was fitted." if len(fitted) else "No model could be fitted."
    best = fitted.index[0]
    close = fitted.index[1:][~fitted["distinguishable"].iloc[1:].to_numpy(bool)]
    if not len(close):
        return f"The data favour {best} over every other model fitted."
    return (
        f"The data cannot tell {best} apart from {', '.join(close)}. Choose on physical grounds, "
        "and see whether the answers differ enough to matter."
    )


@working("Comparing models")
def compare(
    models: Candidates, level: float, index_name: str, *, on_grid: bool = False
) -> pd.DataFrame:
    """Return the models ranked by leave-one-out; one that is refused gets a row that says why."""
    import pandas as pd

    rows: dict[str, dict[str, Any]] = {name: {} for name in models}
    fitted, pointwise = {}, {}
    for name, make in models.items():
        try:
            fitted[name] = make()
        except BayesLifeError as error:
            rows[name] = {"note": str(error)}
    first = next((posterior.spec for posterior in fitted.values()), None)
    lives_alone = (
        len({tuple(posterior.spec.family.structure.causes) for posterior in fitted.values()}) > 1
    )
    for name, posterior in fitted.items():
        if first and not posterior.spec.data._scored_like(
            first.data, posterior.spec.family, first.family
        ):
            raise DataError(
                f"{name} was fitted to other data than the models before it, so they cannot be "
                "compared."
            )
        loo = leave_one_out(posterior, lives_alone=lives_alone, on_grid=on_grid)
        rows[name], pointwise[name] = _row(posterior, loo, level, lives_alone), loo.pointwise
    if not rows:
        raise ArgumentError("There is no model to compare; name at least one.")
    if first is not None:
        best = max(pointwise, key=lambda name: np.nan_to_num(rows[name]["elpd"], nan=-np.inf))
        for name, values in pointwise.items():
            gap = rows[best]["elpd"] - rows[name]["elpd"]
            spread = error_of_sum(
                pointwise[best] - values,
                np.ones(values.size) if first.data._kind == "repairs" else first.data.count,
            )
            rows[name] |= {
                "elpd_diff": gap,
                "se_diff": spread,
                "distinguishable": gap > max(_LEAST_DIFFERENCE, 2 * spread),
            }
    table = pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name=index_name), _COLUMNS
    ).sort_values("elpd", ascending=False, kind="stable")
    if first is not None and not first.data._gives_lives:
        table = table.drop(columns=[name for name in table if name.startswith("B10")])
    table["distinguishable"] = table["distinguishable"].astype("boolean")
    table.attrs["verdict"] = _verdict(table)
    return table


def abridged(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of a comparison that a page or a terminal has room for."""
    return table.drop(columns=["se", "distinguishable", "p_loo", "max_pareto_k"]).dropna(
        axis=1, how="all"
    )
