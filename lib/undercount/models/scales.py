"""A standard deviation as the sampler sees it: `knee · softplus(x)`.

That is logarithmic below the knee and linear above it. On a plain log scale, a posterior that
reaches down to zero has a long tail on one side and a wall on the other, and mixes slowly.
"""

import math
from typing import NamedTuple

from undercount.inference.density import compiled
from undercount.models.numerics import scale_prior, softplus_and_slope
from undercount.models.priors import ScalePrior

# Far above any effect on a log rate: a prior with a heavy upper tail needs the log scale.
_NO_KNEE = 100.0


class Scale(NamedTuple):
    knee: float
    prior: tuple[float, float, float]

    @classmethod
    def of(cls, prior: ScalePrior, resolution: float) -> "Scale":
        light_tail = prior.family == "half-normal"
        knee = min(resolution, prior.first / 2) if light_tail else _NO_KNEE
        return cls(float(knee), prior.coefficients())

    def coordinate(self, sd: float) -> float:
        return sd / self.knee + math.log(-math.expm1(-sd / self.knee))


@compiled
def scale_at(x: float, scale: Scale) -> tuple[float, float]:
    """The standard deviation, and the log prior density of its coordinate."""
    softplus = softplus_and_slope(x)[0]
    sd = scale.knee * softplus
    return sd, scale_prior(math.log(sd), scale.prior)[0] + x - softplus - math.log(softplus)


@compiled
def scale_slope(x: float, scale: Scale, by_log_sd: float) -> float:
    """The whole density's slope by the coordinate, given the rest's slope by the log sd."""
    softplus, rising = softplus_and_slope(x)
    by_log_sd += scale_prior(math.log(scale.knee * softplus), scale.prior)[1]
    return (by_log_sd - 1) * rising / softplus + 1 - rising
