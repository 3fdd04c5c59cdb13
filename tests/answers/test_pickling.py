"""A worker can return any public result."""

import inspect
import pickle

import pandas as pd
import pytest
from support import ROOT

import bayeslife as bl
from bayeslife import classical, planning, repairable, system

EXAMPLES = ROOT / "examples"


@pytest.mark.long
def test_every_public_result_pickles(cage, motors, aircraft):
    air, mle = bl.datasets.load("air_conditioning"), classical.mle(motors.data, formula="celsius")
    shortcut = classical.doubly_censored_shortcut(bl.datasets.load("doubly_censored"))
    average, use = bl.fit(cage.data, "average", method="auto"), motors.at(celsius=130)
    known, life = planning.Assumed("weibull", shape=2, scale=5), lambda fit: fit.life(0.1).median()
    median, value = (lambda answer: answer.median()), (lambda estimate: estimate.value)
    process = repairable.fit(history := repairable.History(None, [3, 8, 11, 13, 14]))
    results = [
        *((fit, life) for fit in (cage, aircraft, average, use, bl.fit(air, method="importance"))),
        (cage.life(0.1), median),
        (aircraft["sigma"], median),
        (average.life(0.1), median),
        (motors.at(pd.DataFrame({"celsius": [130]})).mttf(), lambda answer: answer.median()[0]),
        (cage.life(0.5) / cage.life(0.1), median),
        (cage.life(0.1) - use.life(0.1), median),
        (cage.predict_life(), median),
        (planning.duration(known, n=5, r=3), median),
        (cage.forecast(300), lambda forecast: forecast.spares()),
        (cage.replacement(planned=1, unplanned=20), repr),
        (cage.burn_in(0.9, 100), repr),
        *(
            (bl.fit(air, family, method="auto", seed=1), life)
            for family in (bl.families.Cure(), "threshold(exponential)", "mixture(weibull, gamma)")
        ),
        (cage.forecast(300, replaced=True), lambda forecast: forecast.spares()),
        (cage.forecast_returns(2, period=100), repr),
        *((one, repr) for one in (history, process, process.trend(), repairable.mle(history))),
        (process.overhaul(repair=1, overhaul=5), repr),
        (process.time_to_mtbf(50), median),
        (valve := system.pass_fail(9, 10), repr),
        (system.series(cage, valve), lambda whole: whole.reliability(500).median()),
        (system.series(cage, valve).life(0.5), median),
        (cage.plot, lambda plots: plots.timelines().get_xlim()),
        (mle, lambda fit: fit.params),
        (mle.at(celsius=130).life(0.1), lambda estimate: estimate.interval()),
        (shortcut, lambda fit: fit.mttf().value),
        (shortcut.mttf(), value),
        (classical.kaplan_meier(air), lambda curve: curve(50)),
        (cage.loo(), lambda loo: loo.elpd),
        *(
            (one, repr)
            for one in (cage.check(), *cage.check(), *cage.cautions(), known, air, air.scheme)
        ),
        *(
            (one, repr)
            for one in (cage.hypothesis("shape", above=1), classical.gamma_stirling(air))
        ),
    ]
    for result, figure in results:
        before = figure(result)  # which also fills its caches
        assert figure(pickle.loads(pickle.dumps(result))) == before
    classes = {
        thing
        for module in (bl, classical, planning, repairable, system)
        for thing in map(vars(module).get, module.__all__)
        if inspect.isclass(thing) and not issubclass(thing, Exception)
    }
    assert classes <= {type(result) for result, _ in results}


def test_answers_of_one_fit_still_move_together_after_pickling(cage):
    late, early = (pickle.loads(pickle.dumps(cage.life(p))) for p in (0.5, 0.1))
    assert (late / early).ppf(0.1) == pytest.approx((cage.life(0.5) / cage.life(0.1)).ppf(0.1))


def test_results_pickle_before_their_cautions_are_found():
    wear = bl.degradation.fit(bl.degradation.read(EXAMPLES / "wear_readings.csv"), limit=4, seed=1)
    trial = bl.fit(bl.read(EXAMPLES / "trial.csv"), formula="arm", method="auto", seed=1)
    for result in (wear.predict_life(subject="P01"), trial.versus("arm")):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_refusal_pickles():
    with pytest.raises(bl.DataError) as refusal:
        bl.LifeData.from_frame(pd.DataFrame({"hours": [1, -2]}, index=["a", "b"]))
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_asking_for_an_answer_pickles_nothing(monkeypatch):
    fit = bl.fit([3.0, 5.0, 8.0, 13.0], method="auto")
    monkeypatch.delattr("cloudpickle.dumps")
    assert 3 < fit.life(0.5).median() < 13
