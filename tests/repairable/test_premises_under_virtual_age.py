"""Under imperfect repair, each fault is named, and its remedy ends the caution."""

import numpy as np
import pytest

import bayeslife as bl


def kijima_log(scales, **more):
    """Kijima I with a shape of 3 and q = 0.2, to age 2,500."""
    rng, rows = np.random.default_rng(1), []
    for system, scale in enumerate(scales):
        age = virtual = 0.0
        while True:
            gap = scale * ((virtual / scale) ** 3 + rng.exponential()) ** (1 / 3) - virtual
            if (age := age + gap) > 2500:
                break
            rows.append((system, age))
            virtual += 0.2 * gap
    system, ages = map(np.array, zip(*rows, strict=True))
    columns = {name: np.array(values)[system] for name, values in more.items()}
    return bl.repairable.History(system, ages, end=2500, covariates=columns or None)


@pytest.mark.parametrize(
    ("history", "repair", "kind"),
    [
        (kijima_log([300] * 5), "kijima2", "poor_fit"),
        (kijima_log([200, 300, 450, 450]), "kijima1", "systems_differ"),
        (kijima_log([250] * 4 + [450] * 4, site=list("aaaabbbb")), "kijima1", "covariates_ignored"),
    ],
)
@pytest.mark.long
def test_the_remedy_ends_the_caution(history, repair, kind):
    process = bl.repairable.fit(history, repair=repair, seed=1)
    caution = process.cautions()[0]
    assert caution.kind == kind
    mended = process.refit(**caution.remedy)
    assert not [one for one in mended.cautions() if one.grave]
    assert mended["q"].interval(0.999)[0] < 0.2 < mended["q"].interval(0.999)[1]


def test_each_systems_mtbf_is_at_its_own_virtual_age():
    """With the shape and q held, the MTBFs stand as the virtual ages to the power 1 - shape."""
    history = bl.repairable.History(list("aabbb"), [100, 300, 200, 500, 990], end=1000)
    process = bl.repairable.fit(history, repair="kijima1", fixed={"shape": 3, "q": 0.2})
    virtual = np.array([0.2 * 300 + 700, 0.2 * 990 + 10])
    scale = process["scale"].median()
    assert process.systems()["MTBF"].to_numpy() == pytest.approx(
        scale**3 / 3 / virtual**2, rel=0.01
    )


def test_the_mtbf_at_a_condition_is_that_of_its_own_systems():
    history = kijima_log([250, 450], site=list("ab"))
    process = bl.repairable.fit(history, repair="kijima1", formula="site", seed=1)
    each = [process.at(site=site).mtbf().median() for site in "ab"]
    assert each == pytest.approx(process.systems()["MTBF"].to_numpy(), rel=0.03)


@pytest.mark.long
def test_pooled_systems_have_a_best_interval_and_an_mcf():
    history = kijima_log([200, 300, 450, 450])
    pooled = bl.repairable.fit(history, repair="kijima1", group="system", seed=1)
    quick, slow = pooled.at(system=0), pooled.at(system=3)
    assert quick.mcf(2500).interval(0.999)[0] < history.systems["events"][0]
    assert quick.mcf(2500).median() > 2 * slow.mcf(2500).median()
    intervals = [one.overhaul(repair=1, overhaul=3).interval for one in (quick, slow)]
    assert intervals[1] / intervals[0] == pytest.approx(450 / 200, rel=0.3)


@pytest.mark.long
def test_a_remedy_brings_a_process_that_can_take_it():
    history = kijima_log([250] * 4 + [450] * 4, site=list("aaaabbbb"))
    with pytest.raises(bl.BayesLifeError, match="process='power_law'"):
        bl.repairable.fit(history, "spline(1)", repair="kijima1", group="system")
    process = bl.repairable.fit(history, "spline(1)", repair="kijima1", seed=1)
    assert process.cautions()[0].remedy == {"formula": "site", "process": "power_law"}


def test_the_plotted_mcf_has_the_logs_preventive_work_and_the_answer_has_none():
    """With q = 1 and work that renews at age 500, the MCF at 1,000 is twice that at 500."""
    ages, planned = [200, 400, 500, 700, 950], [False, False, True, False, False]
    history = bl.repairable.History(np.ones(5), ages, end=1000, preventive=planned)
    held = {"shape": 2, "q": 1, "q_preventive": 0}
    process = bl.repairable.fit(history, repair="kijima2", fixed=held)
    by_500 = (500 / process["scale"].median()) ** 2
    (curve,) = (one for one in process.plot.mcf().lines if one.get_label() == "posterior median")
    assert np.interp(1000, *curve.get_data()) == pytest.approx(2 * by_500, rel=0.03)
    assert process.mcf(1000).median() == pytest.approx(4 * by_500, rel=0.03)
    assert "with no preventive work" in str(process.mcf(1000))
