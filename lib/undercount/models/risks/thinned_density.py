"""The thinned model's log density, written forwards. PyTensor derives its gradient.

The indicators and the areas' own risks are integrated out, which leaves a mixture of two negative
binomials. It is smooth, so the sampler can move an area between complete and under-reported even
where the counts run to millions.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from undercount.core.arrays import Floats, Integers
from undercount.core.count_ranges import CountBounds
from undercount.inference.derived import derived, source_hash
from undercount.inference.kernel import Density
from undercount.inference.whitening import hold
from undercount.models.kernels.gaussian_guess import working
from undercount.models.terms.block import Block, block_of, whitened
from undercount.models.terms.effect import Effect
from undercount.models.terms.logistic import Logistic
from undercount.models.terms.ranges import Cells
from undercount.models.terms.scales import scale_fields, scale_logs

# No regression explains risks to better than this. Without a floor, huge counts can drive σ so low
# that an area's two explanations no longer overlap, and the sampler sticks in one.
LEAST_SIGMA = 0.03
_GUESSED_SIGMA = 0.15
_COMPILED_FROM = (
    "models/risks/thinned_density.py",
    "models/terms/block.py",
    "models/terms/logistic.py",
    "models/terms/scales.py",
)


class Priors(NamedTuple):
    reporting: Logistic
    # The mean and SD of the logit of the typical share, and of log(σ − LEAST_SIGMA).
    share: Floats
    log_sigma: Floats
    share_spread: Floats


class Data(NamedTuple):
    """The coordinates are the share's, σ's, β's, each row's departure, ν's and the effects'."""

    # Where β, the departures and ν end among the coordinates, and the exact counts among the cells.
    ends: Integers
    priors: Priors
    knee: Floats
    power: Floats
    scale_prior: Floats
    effects: Block
    # A guess at each row's log risk and at its precision. It only shapes coordinates.
    response: Floats
    weight: Floats
    # A cell is an exact count, or else one of the values that a count in a range could have.
    row_of_cell: Integers
    log_expected: Floats
    values: Floats
    which: Integers
    constant: Floats
    record: Floats


def thinned_density(
    bounds: CountBounds, expected: Floats, priors: Priors, effects: Sequence[Effect]
) -> Density:
    """`effects` are those of the log risk: the intercept, the slopes, and any of the map."""
    scaled = [effect for effect in effects if effect.scale]
    block, seen = block_of(effects, [str(e.scale) for e in scaled]), ~bounds.missing
    middle, covariates = (bounds.lower + bounds.upper)[seen] / 2, effects[1].design.toarray()
    guess = working(middle, expected[seen], covariates[seen], scattered=True)
    response, weight = np.zeros((2, len(expected)))
    response[seen] = guess.response
    weight[seen] = 1 / (1 / guess.weight + max(guess.variance / 2, _GUESSED_SIGMA**2))
    of_table = np.arange(len(block.system.live)) < len(expected)
    hold(block.system, of_table, np.r_[weight, np.zeros(len(block.mean))])

    cells, exact = Cells.of(bounds), np.flatnonzero(bounds.exact)
    row_of_cell = np.r_[exact, cells.row_of_cell]
    counts = np.r_[bounds.lower[exact], cells.values[cells.which]]
    values, which = np.unique(counts, return_inverse=True)
    ends = np.cumsum([2 + len(priors.reporting.centre), len(expected), len(scaled)])
    data = Data(
        ends=np.r_[ends, len(exact)],
        priors=priors,
        **scale_fields([e.prior for e in scaled], [e.rank for e in scaled]),
        effects=block,
        response=response,
        weight=weight,
        row_of_cell=row_of_cell,
        log_expected=np.log(expected[row_of_cell]),
        values=values,
        which=which,
        constant=cells.constant,
        record=np.empty(0),
    )
    start = np.zeros(ends[-1] + sum(effect.size for effect in effects))
    kernel = derived(log_density, data, f"thinned {source_hash(*_COMPILED_FROM)}")
    return Density(kernel, data, start, shared=int(ends[0]))


def log_density(x: Any, data: Any) -> tuple[Any, Any]:
    """The density, and a record: the coordinates, but with ν and the effects in place of theirs."""
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad

    ends, priors, reporting = data.ends, data.priors, data.priors.reporting
    normal, row, count = x[: ends[1]], data.row_of_cell, data.values[data.which]
    logs, density = scale_logs(x[ends[1] : ends[2]], data)
    guess = [data.weight], [data.response]
    padded = pt.concatenate([logs, np.zeros(1)])
    effects, log_risk, prior = whitened(data.effects, padded, *guess, x[ends[2] :])
    density += prior - 0.5 * (normal**2).sum()

    shape = (LEAST_SIGMA + pt.exp(priors.log_sigma[0] + priors.log_sigma[1] * normal[1])) ** -2
    logit = (reporting.matrix @ reporting.coefficients(normal[2 : ends[0]], pt))[row]
    typical = priors.share[0] + priors.share[1] * normal[0]
    over_share = 1 + pt.exp(-typical - priors.share_spread[0] * normal[ends[0] :][row])
    # The negative binomial's odds are its mean over its shape.
    log_odds = log_risk[row] + data.log_expected - pt.log(shape)
    whole, thin = (pt.log1p(pt.exp(log_odds) / divisor) for divisor in (1.0, over_share))
    evidence = (count + shape) * (whole - thin) - count * pt.log(over_share)
    ways = pt.gammaln(data.values + shape) - pt.gammaln(shape)
    each = ways[data.which] + count * log_odds - (count + shape) * whole
    each += pt.softplus(logit + evidence) - pt.softplus(logit)

    ranged = each[ends[3] :].reshape(data.constant.shape) + data.constant
    largest = disconnected_grad(ranged.max(axis=1, keepdims=True))
    density += each[: ends[3]].sum() + largest.sum()
    density += pt.log(pt.exp(ranged - largest).sum(axis=1)).sum()
    return density, pt.concatenate([normal, pt.exp(logs), effects])


def named(
    record: Floats, priors: Priors, effects: Sequence[Effect]
) -> tuple[dict[str, Floats], Floats, Floats]:
    """From each draw's record: the parameters; then by row, logit π and the share if thinned."""
    sizes = [1, 1, len(priors.reporting.centre), len(priors.reporting.matrix), len(effects) - 2]
    ends = np.cumsum([*sizes, *(effect.size for effect in effects[:-1])])
    share, sigma, beta, departures, nu, alpha_0, alpha, *phi = np.split(record, ends, axis=1)
    typical = priors.share[0] + priors.share[1] * share
    excess = np.exp(priors.log_sigma[0] + priors.log_sigma[1] * sigma[:, 0])
    values = {"alpha_0": alpha_0[:, 0]} | ({"alpha": alpha} if alpha.size else {})
    values |= priors.reporting.named(beta)
    values |= {"share": expit(typical[:, 0]), "sigma": LEAST_SIGMA + excess}
    if phi:
        values |= {"nu": nu[:, 0], "phi": phi[0]}
    return values, priors.reporting.logits(beta), expit(typical + priors.share_spread * departures)
