import numpy as np
import pytest

import bayeslife as bl

TIMES = [30, 150, 220, 260, 310, 380, 420, 500]
THIN = bl.LifeData(TIMES, [1] * 7 + [0], count=[1] * 7 + [40], entry=[0] + [100] * 7)


def points(fit):
    return next(
        line for line in fit.plot.probability().lines if line.get_label() == "data"
    ).get_data()


def test_a_failure_in_a_thin_risk_set_is_warned_of_and_the_remedy_works():
    for estimate in (bl.classical.kaplan_meier, bl.classical.turnbull):
        with pytest.warns(bl.BayesLifeWarning, match="give start=100"):
            estimate(THIN)
        assert estimate(THIN, start=100)(450) == pytest.approx(40 / 46)


def test_the_plot_is_drawn_from_where_the_risk_set_can_bear_it():
    fit = bl.fit(THIN, fixed={"shape": 1}, method="auto")
    with pytest.warns(bl.BayesLifeWarning, match="drawn from that age"):
        times, shares = points(fit)
    assert times.tolist() == TIMES[1:7] and shares.max() < 0.2


def test_one_interval_among_thousands_of_late_entries_moves_no_point():
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 80, 4000)
    life = 100 * ((entry / 100) ** 2 + rng.exponential(size=4000)) ** 0.5
    lower, upper = np.minimum(life, entry + 20), np.where(life < entry + 20, life, np.inf)
    shares = []
    for first in (upper[0], lower[0] + 5):
        data = bl.LifeData.from_intervals(lower, np.r_[first, upper[1:]], entry=entry)
        shares.append(np.interp([30, 60, 90], *points(bl.fit(data, prior="weak", method="auto"))))
    assert shares[1] == pytest.approx(shares[0], abs=0.005)
