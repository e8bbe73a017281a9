"""The thinned model's log density, written forwards. PyTensor derives its gradient.

The indicators and the areas' own risks are integrated out, which leaves a mixture of two negative
binomials. It is smooth, so NUTS can move an area between complete and under-reported even where
the counts run to millions.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from undercount.core.arrays import Floats, Integers
from undercount.core.count_ranges import CountBounds
from undercount.inference.derived import derived
from undercount.inference.kernel import Density
from undercount.models.terms.effect import Effect
from undercount.models.terms.field import Field
from undercount.models.terms.logistic import Logistic
from undercount.models.terms.ranges import Cells, log_sums

# No regression explains risks to better than this. Without a floor, huge counts can drive σ so low
# that an area's two explanations no longer overlap, and the sampler sticks in one.
LEAST_SIGMA = 0.03
_GUESSED_SIGMA, _GUESSED_NU = 0.15, 0.2


class Priors(NamedTuple):
    reporting: Logistic
    # The mean and SD of the logit of the typical share, and of log(σ − LEAST_SIGMA).
    share: Floats
    log_sigma: Floats
    share_spread: Floats


class Spatial(NamedTuple):
    field: Field
    # Roughly how precisely the counts fix each area's effect. It only shapes coordinates.
    weight: Floats
    of_cell: Integers


class Data(NamedTuple):
    """The coordinates are the share's, σ's, β's, each row's departure, α, ν's and the areas'.

    A cell is an exact count, or else one of the values that a count in a range could have.
    """

    # Where β, the departures and α end among the coordinates, and the exact counts among the cells.
    ends: Integers
    priors: Priors
    spatial: Spatial | None
    # The cells' columns (1, w), and their coefficients' prior means and SDs.
    design: Floats
    alpha_prior: Floats
    row_of_cell: Integers
    log_expected: Floats
    values: Floats
    which: Integers
    constant: Floats
    record: Floats


def thinned_density(
    bounds: CountBounds,
    expected: Floats,
    priors: Priors,
    effects: Sequence[Effect],
    field: Field | None,
) -> Density:
    """`effects` are those of the log risk: the intercept, the slopes, and any of the map."""
    level, slopes, *mapped = effects
    cells, exact = Cells.of(bounds), np.flatnonzero(bounds.exact)
    row_of_cell = np.r_[exact, cells.row_of_cell]
    counts = np.r_[bounds.lower[exact], cells.values[cells.which]]
    values, which = np.unique(counts, return_inverse=True)
    ends = np.cumsum([2 + len(priors.reporting.centre), len(expected), 1 + slopes.size])
    spatial = None
    if field:
        weight = ~bounds.missing / (1 / (bounds.lower + 0.5) + _GUESSED_SIGMA**2)
        design = mapped[0].design
        spatial = Spatial(field, weight @ design, design.indices[row_of_cell].astype(np.int64))
    data = Data(
        ends=np.r_[ends, len(exact)],
        priors=priors,
        spatial=spatial,
        design=np.c_[np.ones(len(counts)), slopes.design.toarray()[row_of_cell]].copy(),
        alpha_prior=np.array(
            [(level.mean, level.sd), *[(0, slopes.sd)] * slopes.size], float
        ).T.copy(),
        row_of_cell=row_of_cell,
        log_expected=np.log(expected[row_of_cell]),
        values=values,
        which=which,
        constant=cells.constant,
        record=np.empty(0),
    )
    start = np.zeros(ends[2])
    start[ends[1]] = np.log((bounds.lower.sum() + 1) / expected[~bounds.missing].sum())
    if field:
        start = np.r_[start, field.start(_GUESSED_NU)]
    return Density(derived(log_density), data, start)


def log_density(x: Any, data: Any) -> tuple[Any, Any]:
    """The density, and a record: the coordinates, but with ν and φ in place of theirs."""
    import pytensor.tensor as pt

    ends, priors, reporting = data.ends, data.priors, data.priors.reporting
    normal, alpha, row = x[: ends[1]], x[ends[1] : ends[2]], data.row_of_cell
    standard = (alpha - data.alpha_prior[0]) / data.alpha_prior[1]
    density = -0.5 * ((normal**2).sum() + (standard**2).sum())
    log_mean, record = data.log_expected + data.design @ alpha, x
    if data.spatial:
        nu, phi, prior = data.spatial.field.effect(x[ends[2] :], data.spatial.weight)
        log_mean, density = log_mean + phi[data.spatial.of_cell], density + prior
        record = pt.concatenate([x[: ends[2]], nu, phi])

    shape = (LEAST_SIGMA + pt.exp(priors.log_sigma[0] + priors.log_sigma[1] * normal[1])) ** -2
    logit = (reporting.matrix @ reporting.coefficients(normal[2 : ends[0]], pt))[row]
    typical = priors.share[0] + priors.share[1] * normal[0]
    over_share = 1 + pt.exp(-typical - priors.share_spread[0] * normal[ends[0] :][row])
    # The negative binomial's odds are its mean over its shape.
    log_odds, count = log_mean - pt.log(shape), data.values[data.which]
    whole, thin = (pt.log1p(pt.exp(log_odds) / divisor) for divisor in (1.0, over_share))
    evidence = (count + shape) * (whole - thin) - count * pt.log(over_share)
    ways = pt.gammaln(data.values + shape) - pt.gammaln(shape)
    each = ways[data.which] + count * log_odds - (count + shape) * whole
    each += pt.softplus(logit + evidence) - pt.softplus(logit)

    ranged = each[ends[3] :].reshape(data.constant.shape) + data.constant
    return density + each[: ends[3]].sum() + log_sums(ranged, pt), record


def named(record: Floats, data: Any) -> tuple[dict[str, Floats], Floats, Floats]:
    """From each draw's record: the parameters; then by row, logit π and the share if thinned."""
    priors, reporting = data.priors, data.priors.reporting
    share, sigma, beta, departures, alpha, field = np.split(record, [1, 2, *data.ends[:3]], axis=1)
    typical = priors.share[0] + priors.share[1] * share
    excess = np.exp(priors.log_sigma[0] + priors.log_sigma[1] * sigma[:, 0])
    values = {"alpha_0": alpha[:, 0]} | ({"alpha": alpha[:, 1:]} if alpha.shape[1] > 1 else {})
    values |= reporting.named(beta) | {"share": expit(typical[:, 0]), "sigma": LEAST_SIGMA + excess}
    if data.spatial:
        values |= {"nu": field[:, 0], "phi": field[:, 1:]}
    return values, reporting.logits(beta), expit(typical + priors.share_spread * departures)
