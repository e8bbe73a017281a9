"""In PyTensor: each row's noise γ in the logit of reporting, as a sampler sees it.

A row's count observes log π with some precision, its `weight`. γ is `mean + sd · z` under a
Gaussian guess given all else. log π is curved in γ, so the guess is made in two steps: a linear
one finds where −log π probably lies, and the curve is linearised there.
"""

from typing import Any

# Where 1 − π is below this, the prior of a reporting scale matters more than the counts do.
LEAST_MISSED = 0.08
_PROBIT = 0.32


def log_reach(missed: Any) -> Any:
    """The log of the factor by which reporting effects reach the counts."""
    import pytensor.tensor as pt

    return 0.5 * pt.log(missed**2 + LEAST_MISSED**2)


def averaged(logit: Any, epsilon: Any) -> tuple[Any, Any]:
    """The mean and SD of log π over noise whose SD is `epsilon`, by the probit rule."""
    import pytensor.tensor as pt

    widening = pt.sqrt(1 + _PROBIT * epsilon**2)
    against = -logit * (1 / widening)
    return -pt.softplus(against) * widening, pt.sigmoid(against) * epsilon


def noise(z: Any, epsilon: Any, logit: Any, residual: Any, weight: Any) -> tuple[Any, Any]:
    """γ, and its log prior with its Jacobian. `residual` is the observed log π, less its mean."""
    import pytensor.tensor as pt

    log_pi, spread = averaged(logit, epsilon)
    left = 1 / (1 + spread**2 * weight)
    linear, variance = -log_pi - (1 - left) * residual, spread**2 * left
    # −log π is positive, so its linear estimate is bent away from zero.
    depth = (pt.sqrt(linear**2 + variance + 1e-30) + linear) / 2 + 1e-12
    odds = pt.expm1(depth)
    slope = odds / (1 + odds)
    shrink = 1 / (1 + weight * (slope * epsilon) ** 2)
    # `depth` is a mean, and the mean of a curve is not the curve at the mean.
    offset = (1 - slope) * epsilon**2 * shrink / 2 - pt.log(odds) - logit
    surprise = log_pi + residual + depth + slope * offset
    # The same curve skews the posterior, so z is bent to match. It still rises everywhere.
    skew = 3 * (1 - shrink) * (1 - slope) * epsilon * pt.sqrt(shrink)
    bend, arc = skew / pt.sqrt(1 + skew**2), pt.sqrt(9 + z**2)
    unit = epsilon * weight * slope * shrink * surprise + pt.sqrt(shrink) * (
        z + bend * (arc - 10**0.5)
    )
    return epsilon * unit, 0.5 * (pt.log(shrink * (1 + bend * z / arc) ** 2) - unit**2).sum()
