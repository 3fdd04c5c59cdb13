"""Families made from families, against SciPy and against their own bases."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support import EXAMPLES, every_kind, scipy_law, scipy_log_likelihood

import bayeslife as bl
from bayeslife.families import Competing, Cure, Mixture, Threshold

WEIBULL, LOGNORMAL = (scipy_law(name, EXAMPLES[name]) for name in ("weibull", "lognormal"))
BOTH = {"shape_1": 1.7, "scale_1": 5.0, "mu_2": 1.4, "sigma_2": 0.7}
TIMES = np.array([0.2, 0.7, 4.0, 9.0])


class Law:
    def __init__(self, sf, pdf):
        self.sf, self.pdf = sf, pdf


def cured(law, share):
    return Law(lambda t: (1 - share * (1 - law.sf(t))) * (t < np.inf), lambda t: share * law.pdf(t))


def first_of(a, b):
    return Law(lambda t: a.sf(t) * b.sf(t), lambda t: a.pdf(t) * b.sf(t) + a.sf(t) * b.pdf(t))


DELAYED = stats.weibull_min(1.7, loc=0.3, scale=5)
MADE = {
    "cure(weibull)": (EXAMPLES["weibull"] | {"susceptible": 0.8}, cured(WEIBULL, 0.8)),
    "threshold(weibull)": (EXAMPLES["weibull"] | {"threshold": 0.3}, DELAYED),
    "competing(weibull, lognormal)": (BOTH, first_of(WEIBULL, LOGNORMAL)),
    "mixture(weibull, lognormal)": (
        BOTH | {"weight": 0.3},
        Law(
            lambda t: 0.3 * WEIBULL.sf(t) + 0.7 * LOGNORMAL.sf(t),
            lambda t: 0.3 * WEIBULL.pdf(t) + 0.7 * LOGNORMAL.pdf(t),
        ),
    ),
    "cure(threshold(weibull))": (
        EXAMPLES["weibull"] | {"threshold": 0.3, "susceptible": 0.8},
        cured(DELAYED, 0.8),
    ),
    "competing(cure(weibull), lognormal)": (
        BOTH | {"susceptible_1": 0.4},
        first_of(cured(WEIBULL, 0.4), LOGNORMAL),
    ),
}


@pytest.mark.parametrize("name", MADE)
def test_the_likelihood_and_the_answers_at_given_values(name):
    values, law = MADE[name]
    fit = bl.classical.mle(every_kind(), name, fixed=values)
    assert fit.log_likelihood == pytest.approx(scipy_log_likelihood(every_kind(), law), rel=1e-10)
    assert fit.reliability(TIMES).value == pytest.approx(law.sf(TIMES))
    assert fit.hazard(TIMES).value == pytest.approx(law.pdf(TIMES) / law.sf(TIMES))
    assert law.sf(fit.life([0.01, 0.7]).value) == pytest.approx([0.99, 0.3])
    assert fit.restricted_mean(6).value == pytest.approx(integrate.quad(law.sf, 0, 6)[0], rel=1e-4)
    mean = np.inf if name.startswith("cure") else integrate.quad(law.sf, 0, 200, points=[1])[0]
    assert fit.mttf().value == pytest.approx(mean, rel=1e-5)


@pytest.mark.parametrize("name", MADE)
def test_simulated_lives_follow_it(name):
    values, law = MADE[name]
    data = bl.simulate(name, values, bl.Scheme.type_i(4000, 8), seed=1)
    for time in (1, 3, 7):
        failed, chance = data.count[data.upper <= time].sum(), 1 - law.sf(time)
        assert stats.binomtest(int(failed), 4000, chance).pvalue > 1e-4


@pytest.mark.parametrize("base", ["weibull", "lognormal", "gamma", "exponential"])
@pytest.mark.parametrize(
    ("wrapper", "idle"), [("cure", {"susceptible": 1 - 1e-12}), ("threshold", {"threshold": 1e-12})]
)
def test_an_idle_wrapper_is_its_base(wrapper, idle, base):
    plain = bl.fit(every_kind(), base, method="quadrature")
    wrapped = bl.fit(
        every_kind(), f"{wrapper}({base})", prior="jeffreys", fixed=idle, method="quadrature"
    )
    assert wrapped.life(0.1).interval() == pytest.approx(plain.life(0.1).interval(), rel=2e-3)


@pytest.mark.parametrize(
    ("name", "idle"),
    [
        ("competing(weibull, lognormal)", {"mu_2": 60, "sigma_2": 1}),
        ("mixture(weibull, lognormal)", {"weight": 1 - 1e-12, "mu_2": 1, "sigma_2": 1}),
    ],
)
def test_a_part_that_never_acts_leaves_the_other(name, idle):
    prior = {"shape": bl.priors.between(0.5, 4), "scale": bl.priors.between(1, 50)}
    plain = bl.fit(every_kind(), prior=prior, method="quadrature")
    own = {f"{key}_1": value for key, value in prior.items()}
    both = bl.fit(every_kind(), name, prior=own, fixed=idle, method="quadrature")
    assert both.life(0.1).interval() == pytest.approx(plain.life(0.1).interval(), rel=2e-3)


@pytest.mark.parametrize(("q", "base"), [(1, "weibull"), (0, "lognormal")])
def test_the_generalized_gamma_holds_the_weibull_and_the_lognormal(q, base):
    wide = bl.classical.mle(every_kind(), "generalized_gamma", fixed={"q": q})
    assert wide.log_likelihood == pytest.approx(bl.classical.mle(every_kind(), base).log_likelihood)


def test_the_classes_are_the_text():
    assert Competing(Cure(), "lognormal") == "competing(cure(weibull), lognormal)"
    assert Mixture(["weibull", Threshold("gamma")]) == "mixture(weibull, threshold(gamma))"
    awkward = Competing({"a, b": "weibull", "c)": "exponential"})
    data = bl.LifeData([1, 2, 3, 4, 6], cause=["a, b", "c)", "a, b", "c)", "a, b"])
    fit = bl.classical.mle(data, pickle.loads(pickle.dumps(awkward)))
    assert fit.mode("c)").mttf().value == pytest.approx(16 / 2)


@pytest.mark.parametrize(
    "text",
    ["cure(weibull", "cure(weibull, gamma)", "cure(__import__('os'))", "x(a)"],
)
def test_text_that_names_no_family_is_refused(text):
    with pytest.raises(bl.BayesLifeError):
        bl.fit(every_kind(), text, method="auto")
