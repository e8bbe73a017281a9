"""The posterior of the clustered model, and of the Poisson model, which has no clusters.

The coordinates are: the coefficients' z's; one for each cluster's stick; the area effects; and a
switch for each covariate under selection. The coefficients are `mean + root · z` under a Gaussian
guess given the sticks and the switches. So γ₁, which the counts cannot see, is free of the
intercept, and flipping a switch carries the coefficients from the spike to the slab in one step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from undercount.core.arrays import Floats, Integers
from undercount.inference.derived import derived
from undercount.inference.kernel import Density
from undercount.inference.numerics import dot
from undercount.models.kernels.area_effects import AreaEffects, effects_of
from undercount.models.kernels.gaussian_guess import working
from undercount.models.terms.scales import Scales
from undercount.models.terms.sticks import Sticks


class ClusteredData(NamedTuple):
    # Where the coordinates of the coefficients, of the sticks and of the areas end.
    ends: Integers
    observed: Floats
    offset: Floats
    response: Floats
    weight: Floats
    design: Floats
    # The guess: the counts' information on the coefficients, their pull, and the sticks' pull.
    information: Floats
    pull: Floats
    stick_pull: Floats
    root: Floats
    prior_mean: Floats
    prior_precision: Floats
    # Under selection: the spike's precision, and the log odds of the slab at zero.
    spike: Floats | None
    sticks: Sticks
    depth: Scales
    effects: AreaEffects | None
    record: Floats


def clustered_density(model: Any, rows: Any, sticks: Sticks) -> Density:
    scattered = model.neighbours is not None or model.unstructured
    x = np.c_[np.ones(len(sticks.cluster)), rows.rate.matrix]
    both = np.c_[x, sticks.reaches.T[sticks.cluster]]
    guess = working(rows.count, rows.exposure, both, scattered=scattered)
    effects = effects_of(model, rows.areas, guess)
    weighted = guess.marginal(rows.areas.of_row, scattered, False, both)
    information, pull, terms = weighted.T @ both, weighted.T @ guess.response, x.shape[1]

    choice = model.selection
    slab = choice.slab_variance if choice else model.coefficient_sd**2
    mean = np.r_[model.intercept_prior.mean, np.zeros(terms - 1)]
    precision = 1 / np.r_[model.intercept_prior.sd**2, np.full(terms - 1, slab)]
    knee, depths = _stick_coordinates(sticks.priors, information, pull, mean, precision)
    depth = Scales.of([None] * len(knee))._replace(knee=knee)
    spread = math.sqrt(max(guess.variance, 0.003))
    start = np.r_[np.zeros(terms), depth.coordinates(depths), effects.start(spread)]
    own, switches = information[:terms, :terms], (terms - 1) * bool(choice)
    data = ClusteredData(
        np.array([terms, terms + len(knee), len(start)]),
        rows.count,
        np.log(rows.exposure),
        guess.response,
        guess.weight,
        x.T.copy(),
        own.copy(),
        pull[:terms] + precision * mean,
        information[:terms, terms:].copy(),
        np.linalg.inv(np.linalg.cholesky(own + np.diag(precision))).T.copy(),
        mean,
        precision,
        np.array([1 / choice.spike_variance, choice.log_odds_at_zero]) if switches else None,
        sticks,
        depth,
        effects if scattered else None,
        np.empty(0),
    )
    return Density(derived(log_density), data, np.r_[start, np.ones(switches)], switches=switches)


def _stick_coordinates(
    sticks: Floats, information: Floats, pull: Floats, mean: Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """A stick's depth is scale · softplus(x). Choose the scale, and the depth to start from."""
    alpha, nu, lower, upper = sticks
    share = alpha / (alpha + nu)
    prior_sd = (upper - lower) * np.sqrt(share * (1 - share) / (alpha + nu + 1)) / (1 - share)
    prior_loss = -np.log1p(-lower - (upper - lower) * share)
    all_precision = np.r_[precision, prior_sd**-2]
    covariance = np.linalg.inv(information + np.diag(all_precision))
    loss = -(covariance @ (pull + all_precision * np.r_[mean, -prior_loss]))[len(mean) :]
    scale = 2 * np.sqrt(np.diag(covariance))[len(mean) :] / (upper - lower)
    likely = np.clip((-np.expm1(-np.maximum(loss, 0)) - lower) / (upper - lower), 0, 0.98)
    return scale, np.maximum(-np.log1p(-likely), 0.3 * scale)


def log_density(x: Any, data: Any) -> tuple[Any, Any]:
    """The density, and a record: β, the thesis's δ, the area effects and the switches."""
    import pytensor.tensor as pt

    from undercount.inference.graphs import as_given

    ends, precision = data.ends, data.prior_precision
    z, switches, record = x[: ends[0]], x[ends[2] :], []
    log_depth, density = data.depth.logs(x[ends[0] : ends[1]])
    loss, log_pi, prior = data.sticks.broken(log_depth)
    root = data.root
    if data.spike is not None:
        precision = precision[1:].set(pt.switch(switches, precision[1:], data.spike[0]))
        root, log_jacobian = as_given(_covariance_root, (2, 1), data.information, precision)
        density += log_jacobian[0] + data.spike[1] * switches.sum()
    beta = root @ ((data.pull + data.stick_pull @ loss) @ root + z)
    density += prior - 0.5 * (precision * (beta - data.prior_mean) ** 2).sum()
    log_mean = beta @ data.design + log_pi
    if data.effects:
        guess = data.weight, data.response - log_mean
        effect, prior, record = data.effects.at_rows(x[ends[1] : ends[2]], *guess)
        log_mean, density = log_mean + effect, density + prior
    # Measured from the working fit, so that counts in the millions keep their digits.
    each = data.observed * (log_mean - data.response + 1) - pt.exp(data.offset + log_mean)
    return density + each.sum(), pt.concatenate([beta, loss, *record, switches])


def _covariance_root(information: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """L⁻ᵀ and its log determinant, where L·Lᵀ = information + diag(precision).

    It is compiled. For a few coefficients, LAPACK would take longer than the rest of the density.
    """
    size, log_determinant = len(precision), np.zeros(1)
    # Below the diagonal is L. The rest is the answer.
    both = information.copy()
    for i in range(size):
        pivot = both[i, i] + precision[i]
        for j in range(i):
            both[i, j] = (both[i, j] - dot(both[j, :j], both[i])) * both[j, j]
            pivot -= both[i, j] ** 2
        both[i, i] = 1 / math.sqrt(pivot)
        log_determinant[0] += math.log(both[i, i])
        for j in range(i):
            both[j, i] = -dot(both[j, j:i], both[i, j:]) * both[i, i]
    for i in range(size):
        for j in range(i):
            both[i, j] = 0.0
    return both, log_determinant
