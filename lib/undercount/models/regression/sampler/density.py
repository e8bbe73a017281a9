"""The log posterior of a model of terms, written forwards. PyTensor derives its gradient.

The counts fix each row's recorded rate, the true rate times the reporting probability. So the
parameters are taken in turn: the level of reporting and the scales; the reporting effects; all the
rate's effects at once; each row's own. Every group is a standard normal vector, carried to its
place by a Gaussian guess at its posterior given the groups before it. With the Jacobian the density
is exact, so a poor guess costs time and not accuracy.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from undercount.models.regression.sampler.layout import (
    LEAST_MISSED,
    LEAST_VARIANCE,
    Structure,
)
from undercount.models.terms import row_noise
from undercount.models.terms.block import whitened
from undercount.models.terms.own import OwnTerms
from undercount.models.terms.scales import scale_logs

_PROBIT = 0.32


def log_density(x: Any, data: Any, has: Structure, own: OwnTerms | None) -> tuple[Any, Any]:
    """The density, and a record: the parameters in the order of `x`, then each row's log mean.

    `data` is a `layout.Data` with PyTensor's variables in place of its arrays.
    """
    ends = data.ends
    shared = data.centre + data.root @ x[: ends[2]]
    record = [shared]
    density = log_pi = own_rate = own_reporting = 0.0
    if own:
        density, named = own.at(shared[ends[1] :])
        own_rate, own_reporting = (
            sum(named[term.name] for term in own.terms if term.where == where)
            for where in ("rate", "reporting")
        )
    logs, prior = log_scales(shared, data, has)
    density += prior
    scale = {name: pt.exp(logs[k]) for k, name in enumerate(has.first_scales)}
    switches = x[ends[7] :]
    density += data.selection[0] * switches.sum()
    logs = pt.concatenate([logs, data.selection[1] * switches, np.zeros(1)])

    if has.clusters:
        log_pi, prior = _clusters(logs[len(scale) :][: data.sticks.shape[1]], data)
        density += prior
    if has.logistic:
        beta_0 = data.level[0] + data.level[1] * shared[0]
        # Reporting effects reach the counts in proportion to the share that is missed.
        missed = pt.sigmoid(-beta_0)
        unweighed, guessed = pt.zeros_like(data.offset), data.reporting_response
        rows = [unweighed, pt.full_like(guessed, missed**2)], [unweighed, guessed / missed]
        found, logit, prior = whitened(data.reporting, logs, *rows, x[ends[2] : ends[3]])
        density += prior - 0.5 * shared[0] ** 2
        record.append(found)
        logit = logit[: data.offset.shape[0]] + beta_0 + own_reporting
        # log π and 1 − π, averaged over the noise by the probit rule.
        widening = pt.sqrt(1 + _PROBIT * scale["epsilon"] ** 2) if has.noise else 1.0
        mean_log_pi = -pt.softplus(-logit / widening) * widening
        log_pi = mean_log_pi * data.incomplete
    response, weight = data.response - log_pi - own_rate, data.weight
    size = odds = None
    if "row_sd" in scale:
        variance = scale["row_sd"] ** 2 + LEAST_VARIANCE
        size, odds = 1 / variance, scale.get("outlier_odds")
        weight = weight / (1 + variance * weight)
        # The mean log of a Gamma multiplier is below zero.
        response += 0.5 * variance**2 * weight
    coarse = weight / (1 + scale["local"] ** 2 * weight) if has.local else weight
    if has.noise:
        spread = pt.sigmoid(-logit / widening) * scale["epsilon"]
        left = 1 / (1 + spread**2 * coarse * data.incomplete)
    marginal = coarse * left if has.noise else coarse
    apart = data.apart
    slopes = apart.projection @ response + apart.root @ x[ends[3] : ends[4]]
    density -= 0.5 * (apart.precision * slopes**2).sum()
    record.append(slopes)
    known = slopes @ apart.design
    response -= known
    found, fitted, prior = whitened(data.rate, logs, [marginal], [response], x[ends[4] : ends[5]])
    density += prior
    record.append(found)

    log_rate = fitted[: data.offset.shape[0]]
    residual = response - log_rate
    if has.noise:
        guess = (mean_log_pi, spread, left, residual, coarse * data.incomplete)
        gamma, prior = _reporting_noise(x[ends[5] : ends[6]], scale["epsilon"], logit, *guess)
        density += prior
        record.append(gamma)
        averaged, log_pi = log_pi, -pt.softplus(-logit - gamma) * data.incomplete
    if has.local:
        sd, rest = scale["local"], residual + averaged - log_pi
        shrink = 1 / (1 + sd**2 * weight)
        unit = sd * shrink * weight * rest + pt.sqrt(shrink) * x[ends[6] : ends[7]]
        density += 0.5 * (pt.log(shrink) - unit**2).sum()
        record.append(sd * unit)
        log_rate += sd * unit
    log_mean = data.offset + known + log_rate + own_rate + log_pi
    each = row_noise.log_likelihood(data.values, data.which, log_mean, size, odds, pt)
    density += (data.exact * each).sum()
    cells = data.cells
    at_cells = log_mean[cells.row_of_cell]
    each = row_noise.log_likelihood(cells.values, cells.which, at_cells, size, odds, pt)
    each = each.reshape(cells.constant.shape) + cells.constant
    largest = disconnected_grad(each.max(axis=1, keepdims=True))
    density += largest.sum() + pt.log(pt.exp(each - largest).sum(axis=1)).sum()
    return density, pt.concatenate([*record, switches, log_mean])


def log_scales(shared: Any, data: Any, has: Structure) -> tuple[Any, Any]:
    """The logs of the scales, and their log prior with its Jacobian."""
    x = shared[int(has.logistic) : data.ends[1]]
    if not has.logistic:
        return scale_logs(x, data)
    missed = pt.sigmoid(-data.level[0] - data.level[1] * shared[0])
    return scale_logs(x, data, 0.5 * data.boost * pt.log(missed**2 + LEAST_MISSED**2))


def _clusters(log_depth: Any, data: Any) -> tuple[Any, Any]:
    """Each row's log π. A stick's Beta variable is 1 − exp(−depth)."""
    alpha, nu, lower, upper = (data.sticks[k] for k in range(4))
    depth = pt.exp(log_depth)
    kept = pt.log(1 - upper + (upper - lower) * pt.exp(-depth))
    prior = (alpha - 1) * pt.log(-pt.expm1(-depth)) - nu * depth + log_depth
    return pt.cumsum(kept)[data.cluster], prior.sum()


def _reporting_noise(z: Any, epsilon: Any, logit: Any, *guess: Any) -> tuple[Any, Any]:
    """Each row's gamma. A linear guess finds where −log π lies, and the curve is linearised there.

    `log_pi` and `spread` are the mean and SD of log π, and `left` is the share of that variance
    which the count leaves. `residual` is what the count says of log π, less the mean.
    """
    log_pi, spread, left, residual, weight = guess
    linear, variance = -log_pi - (1 - left) * residual, spread**2 * left
    # −log π is positive, so its linear estimate is bent away from zero.
    depth = (pt.sqrt(linear**2 + variance) + linear) / 2 + 1e-12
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
