"""One row's reporting noise γ/ε, as `mean + sd · z` under a Gaussian guess given all else.

The row's count observes log π with precision `weight`. log π is curved in γ, so the guess is made
in two steps: a linear one finds where −log π probably lies, and the curve is linearised there.
"""

import math

from undercount.core.arrays import Floats
from undercount.inference.kernel import compiled

# The entries of the work array that `noise_forward` fills and `noise_backward` reads.
UNIT, SHRINK, _DEPTH, _ARC, _SLOPE, _OFFSET = range(6)
ENTRIES = 6


@compiled
def noise_forward(
    z: float,
    epsilon: float,
    logit: float,
    prior: tuple[float, float, float],
    residual: float,
    weight: float,
    work: Floats,
    row: int,
) -> None:
    """`prior` is the mean of log π, its sd, and the share of its variance that the count leaves.

    `residual` is the observed log π less that mean. The log Jacobian is half the log of SHRINK.
    """
    log_pi, spread, left = prior
    linear, variance = -log_pi - (1 - left) * residual, spread**2 * left
    # −log π is positive, so its linear estimate is bent away from zero.
    arc = math.sqrt(linear**2 + variance)
    depth = (arc + linear) / 2 if linear > 0 else variance / (2 * (arc - linear))
    odds = math.exp(depth) - 1 if depth > 1e-4 else math.expm1(depth)
    slope, offset = odds / (1 + odds), -math.log(odds) - logit
    shrink = 1 / (1 + weight * (slope * epsilon) ** 2)
    # `depth` is a mean, and the mean of a curve is not the curve at the mean.
    offset += (1 - slope) * epsilon**2 * shrink / 2
    surprise = log_pi + residual + depth + slope * offset
    work[UNIT, row] = epsilon * weight * slope * shrink * surprise + math.sqrt(shrink) * z
    work[SHRINK, row], work[_DEPTH, row], work[_ARC, row] = shrink, depth, arc
    work[_SLOPE, row], work[_OFFSET, row] = slope, offset


@compiled
def noise_backward(
    by_unit: float,
    z: float,
    epsilon: float,
    prior: tuple[float, float, float],
    residual: float,
    weight: float,
    work: Floats,
    row: int,
) -> tuple[float, float, float, tuple[float, float, float], float]:
    """The slopes by `noise_forward`'s arguments up to `residual`, in its order.

    Those by epsilon and by the prior's last two entries are by their logarithms.
    """
    _, spread, left = prior
    shrink, slope = work[SHRINK, row], work[_SLOPE, row]
    root = math.sqrt(shrink)
    by_log_gain = by_unit * (work[UNIT, row] - root * z)
    by_surprise = by_unit * epsilon * weight * slope * shrink
    by_log_spread = by_surprise * slope * epsilon**2 * shrink / 2
    by_log_shrink = by_log_gain + 0.5 * by_unit * root * z + 0.5 + by_log_spread * (1 - slope)
    by_log_information = (shrink - 1) * by_log_shrink
    by_log_product = by_log_gain + 2 * by_log_information
    by_log_epsilon = by_log_product + 2 * by_log_spread * (1 - slope)
    by_log_slope = by_log_product + slope * (by_surprise * work[_OFFSET, row] - by_log_spread)
    by_depth = by_log_slope * (1 - slope) / (slope * work[_ARC, row])
    by_linear, by_log_variance = by_depth * work[_DEPTH, row], by_depth * spread**2 * left / 4
    by_log_left = by_log_variance + by_linear * residual * left
    return (
        by_unit * root,
        by_log_epsilon,
        -by_surprise * slope,
        (by_surprise - by_linear, 2 * by_log_variance, by_log_left),
        by_surprise - (1 - left) * by_linear,
    )


@compiled
def linear_forward(z: float, spread: float, left: float, residual: float, weight: float) -> float:
    """The first step alone, which is enough for a row whose count says little about its noise."""
    return spread * left * weight * residual + math.sqrt(left) * z


@compiled
def linear_backward(
    by_unit: float, z: float, spread: float, left: float, residual: float, weight: float
) -> tuple[float, float, float, tuple[float, float, float], float]:
    """The slopes as `noise_backward` gives them."""
    by_z, by_residual = by_unit * math.sqrt(left), by_unit * spread * left * weight
    by_log_gain = by_residual * residual
    by_log_left = by_log_gain + 0.5 * by_z * z + 0.5
    return by_z, 0.0, 0.0, (0.0, by_log_gain, by_log_left), by_residual
