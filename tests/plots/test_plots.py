import io
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support import EXAMPLES, SCALE_FAMILIES, every_kind

import bayeslife as bl
from bayeslife._plots import style

PLOTS = (
    "probability",
    "reliability",
    "hazard",
    "cumulative_hazard",
    "density",
    "prior_posterior",
    "joint",
    "timelines",
)


def line(ax, label):
    return next(one for one in ax.lines if one.get_label() == label).get_xydata().T


def axes():
    return Figure().add_subplot()


@pytest.mark.parametrize("name", [*PLOTS, "by_failures"])
def test_a_plot_draws_on_the_given_axes_with_the_unit_as_plain_text(name):
    fit, ax = (
        bl.fit(
            bl.LifeData([1, 2, 4, 5], [1, 1, 1, 0], unit=r"$\oops$"), "exponential", method="auto"
        ),
        axes(),
    )
    assert getattr(fit.plot, name)(ax=ax) is ax and ax.has_data()
    ax.figure.savefig(io.BytesIO())  # mathtext would fail here
    assert name == "prior_posterior" or r"\$\oops\$" in ax.get_xlabel() + ax.get_ylabel()


@pytest.mark.parametrize("family", SCALE_FAMILIES)
def test_each_family_is_straight_on_its_own_paper(family):
    ax = bl.fit(
        bl.simulate(family, EXAMPLES[family], bl.Scheme.type_ii(3000, 2000), seed=1),
        family,
        method="auto",
    ).plot.probability(ax=axes())
    ages, shares = line(ax, "posterior median")
    shown = shares < 0.999
    assert (
        np.corrcoef(ax.transData.transform(np.column_stack([ages, shares])[shown]).T)[0, 1]
        > 0.99999
    )


@pytest.mark.parametrize(
    ("data", "ages", "shares"),
    [
        (bl.LifeData([4, 1, 2, 3]), [1, 2, 3, 4], [1 / 8, 3 / 8, 5 / 8, 7 / 8]),
        (bl.LifeData([1, 2, 3, 4], [1, 0, 1, 0], count=[2, 4, 1, 3]), [1, 3], [0.1, 0.3]),
        (bl.LifeData.from_intervals([0, 1, 2], [1, 2, None], count=[1, 3, 6]), [1, 2], [0.1, 0.4]),
    ],
)
def test_plotting_positions(data, ages, shares):
    np.testing.assert_allclose(
        line(bl.fit(data, "exponential", method="auto").plot.probability(ax=axes()), "data"),
        [ages, shares],
        atol=1e-6,
    )


def test_a_curve_shows_the_posterior_and_its_overlays(aircraft):
    ax, rate = (
        aircraft.plot.reliability(kaplan_meier=True, mle=True),
        stats.gamma(10, scale=1 / 53.3033),
    )
    ages, median = line(ax, "posterior median")
    np.testing.assert_allclose(
        [median, line(ax, "MLE")[1]],
        np.exp(-np.outer([rate.median(), rate.mean()], ages**2)),
        rtol=1e-6,
    )
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() == pytest.approx(
        np.exp(-rate.ppf(0.975) * ages[-1] ** 2)
    )
    assert line(ax, "Kaplan-Meier")[1, -1] == pytest.approx(3 / 13)


@pytest.mark.compiles
def test_the_exact_curve_lies_over_the_nuts_draws(aircraft):
    ax = bl.fit(aircraft.data, "rayleigh", seed=1).plot.prior_posterior(ax=axes())
    rates, heights = line(ax, "posterior (conjugate)")
    np.testing.assert_allclose(heights, stats.gamma(10, scale=1 / 53.3033).pdf(rates), rtol=0.01)
    assert "NUTS draws" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    "make",
    [
        every_kind,
        lambda: bl.LifeData([52], [0], count=[10]),
        lambda: bl.simulate(
            "weibull", EXAMPLES["weibull"], bl.Scheme.staggered(200_000, 9), seed=1
        ),
    ],
    ids=["every kind", "no failures", "large"],
)
@pytest.mark.long
def test_awkward_data_give_light_plots(make):
    fit = bl.fit(
        make(),
        prior={"shape": bl.priors.between(1, 3), "b10": bl.priors.between(0.5, 100)},
        method="auto",
    )
    for name in PLOTS:
        ax = getattr(fit.plot, name)(
            ax=axes(), **({"kaplan_meier": True} if name == "reliability" else {})
        )
        assert 0 < sum(len(one.get_xdata()) for one in ax.lines) < 5000


@pytest.mark.long
def test_plots_by_stress(motors):
    assert motors.plot.probability(ax=axes()).get_legend_handles_labels()[1] == [
        f"celsius = {c}" for c in (150, 170, 190, 220)
    ]
    stress, life = line(motors.plot.life_stress(at={"celsius": 130}, ax=axes()), "B10, 95% band")
    assert (stress[0], life[0]) == pytest.approx((130, motors.at(celsius=130).life(0.1).median()))


def test_a_forecast_is_plotted_as_its_probabilities(constant_rate):
    forecast = constant_rate.forecast(100)
    for bar in bl.plot(forecast, ax=axes()).patches:
        assert bar.get_height() == pytest.approx(forecast.pmf(round(bar.get_center()[0])))
    assert line(bl.plot(constant_rate.forecast([100, 50]), ax=axes()), "expected")[
        1, 1
    ] == pytest.approx(forecast.mean())


@pytest.mark.parametrize("family", ["average", "cure(weibull)", "threshold(weibull)"])
def test_a_band_drawn_from_a_sketch_lies_on_the_exact_interval(family):
    fit = bl.fit(bl.datasets.load("aircraft_components"), family, method="auto")
    ages, median = line(fit.plot.reliability(ax=axes()), "posterior median")
    answer = fit.reliability(ages[20::10])
    assert median[20::10] == pytest.approx(answer.median(), abs=0.004)  # a line's width
    exact = answer.ppf([[0.025], [0.5], [0.975]])
    assert style.band_points(answer, 0.95, rough=True) == pytest.approx(exact, abs=0.004)


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_no_axis_rests_on_a_detached_multiplier(factor):
    fit = bl.fit(factor * np.array([4e4, 7e4, 9e4, 1.3e5]), method="auto")
    ax = fit.plot.hazard(ax=axes())
    ax.figure.savefig(io.BytesIO())
    for axis in (ax.xaxis, ax.yaxis):
        assert not axis.get_offset_text().get_text()
        shown = [float(label.get_text().replace(",", "")) for label in axis.get_ticklabels()]
        assert shown == pytest.approx(axis.get_ticklocs(), rel=1e-9, abs=0)


@pytest.mark.long
def test_no_label_is_taken_for_mathtext(tmp_path):
    label, lives = "$x^$", [3, 5, 8, 9, 14, 20, 22, 31]
    labels = [label, "b"] * 4
    modes = bl.fit(
        bl.LifeData(lives, cause=labels, unit=label), "competing(weibull)", method="auto"
    )
    levels = bl.fit(
        bl.LifeData(lives, covariates={label: labels}), formula=f"`{label}`", method="auto"
    )
    for fit in (modes, levels, bl.repairable.fit(bl.repairable.History(labels, lives, end=40))):
        assert label in fit.report(tmp_path / "r.html").read_text() or hasattr(fit, "mtbf")


@pytest.mark.parametrize("rows", [12, 30, 49, 120])
def test_the_labels_of_timelines_do_not_overlap(rows):
    ages = np.repeat(np.arange(1, rows // 2 + 1), 2)
    data = bl.LifeData(ages, np.arange(ages.size) % 2 == 0, count=1000 + np.arange(ages.size))
    ax = Figure(figsize=(5.2, 3.7), layout="tight").add_subplot()
    bl.plot(data, ax=ax).figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.texts]
    assert len(boxes) > 10 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_against_one_stress_the_lives_are_scaled_to_the_level_of_the_other():
    rng, a, b = np.random.default_rng(1), np.tile([1.0, 2, 3], 20), np.repeat([0.0, 1], 30)
    data = bl.LifeData(np.exp(a + 5 * b + 0.05 * rng.normal(size=60)), covariates={"a": a, "b": b})
    ax = bl.fit(data, "lognormal", formula="a + b", method="auto").plot.life_stress(
        "a", at={"b": 2}
    )
    x, y = next(line for line in ax.lines if line.get_marker() == "x").get_data()
    assert np.log(y) == pytest.approx(x + 10, abs=0.25)


def test_a_normal_law_is_drawn_on_a_linear_axis_which_can_pass_zero():
    loads = np.repeat([1.0, 2.0, 3.0], 5)
    values = 10 - 3 * loads + np.tile([-0.9, -0.5, 0, 2, 4], 3)
    data = bl.LifeData(values, covariates={"load": loads})
    ax = bl.fit(data, "normal", formula="load", method="auto").plot.life_stress()
    assert ax.get_yscale() == "linear" and ax.get_ylim()[0] < 0
