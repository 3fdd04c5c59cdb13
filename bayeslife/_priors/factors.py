"""The independent factors of an analytic posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.ops import NUMPY, quiet


@dataclass(frozen=True)
class GammaFactor:
    """A gamma variable, of which a linked parameter is `slope` times the log."""

    shape: float
    log_rate: float
    slope: float = 1.0

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        log_upper = np.log1p(-probabilities)
        return np.asarray(
            self.slope * (NUMPY.log_gamma_q_inverse(self.shape, log_upper) - self.log_rate)
        )


@dataclass(frozen=True)
class BetaFactor:
    """A beta variable, of which a linked parameter is the logit."""

    alpha: float
    beta: float

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        share = special.betaincinv(self.alpha, self.beta, probabilities)
        return np.asarray(
            np.log(share) - np.log(special.betainccinv(self.beta, self.alpha, probabilities))
        )


Factors = dict[str, GammaFactor | BetaFactor]
