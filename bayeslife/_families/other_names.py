"""What other packages call our families, so that a refusal can point to the right one."""

import re

# By a name's letters and digits alone, less any of the packages' own prefixes and suffixes.
_OURS = {
    "weibull": "weibull2p weibull2 weibullmin weib wei weibullaft weibullph 2parameterweibull",
    "threshold(weibull)": "weibull3p weibull3 3pweibull 3parameterweibull threeparameterweibull",
    "cure(weibull)": "weibullds weibulllfp lfp mixturecure defectivesubpopulation",
    "mixture(weibull, weibull)": "weibullmixture mixedweibull weibullmix",
    "competing(weibull, weibull)": "weibullcr biweibull competingrisks",
    "exponential": "exponential1p expon exp",
    "threshold(exponential)": "exponential2p 2parameterexponential",
    "lognormal": "lognormal2p lognorm lnorm loggaussian lognormalaft galton",
    "threshold(lognormal)": "lognormal3p 3parameterlognormal",
    "loglogistic": "loglogistic2p llogis fisk loglogisticaft",
    "threshold(loglogistic)": "loglogistic3p 3parameterloglogistic",
    "gamma": "gamma2p",
    "threshold(gamma)": "gamma3p 3parametergamma",
    "generalized_gamma": "gengamma generalisedgamma ggamma",
    "birnbaum_saunders": "fatiguelife bisa",
    "inverse_gaussian": "invgauss wald",
}
_BY_OTHER_NAME = {
    other: ours
    for ours, others in _OURS.items()
    for other in (ours.replace("_", ""), *others.split())
}


def our_name(other: str) -> str | None:
    """Return our name for a family of reliability, surpyval, lifelines, SciPy or R, if known."""
    bare = re.sub(r"^fit|(fitter|distribution)$", "", re.sub(r"[\W_]", "", other.casefold()))
    return _BY_OTHER_NAME.get(bare)
