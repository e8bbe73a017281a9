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

from undercount.inference.graphs import as_one_operation
from undercount.models.regression.sampler.block import whitened
from undercount.models.regression.sampler.layout import LEAST_VARIANCE, Structure
from undercount.models.terms import reporting_noise, row_noise
from undercount.models.terms.own import OwnTerms
from undercount.models.terms.ranges import log_sums


def log_density(x: Any, data: Any, has: Structure, own: OwnTerms | None) -> tuple[Any, Any]:
    """The density, and a record: the parameters in the order of `x`, then each row's log mean.

    `data` is a `layout.Data` with PyTensor's variables in place of its arrays.
    """
    ends = data.ends
    shared = data.centre + data.root @ x[: ends[2]]
    record = [shared]
    density = log_pi = own_rate = own_reporting = 0.0
    if own:
        density, own_rate, own_reporting = as_one_operation(own.summed, shared[ends[1] :])
    logs, prior = log_scales(shared, data, has)
    density += prior
    scale = {name: pt.exp(logs[k]) for k, name in enumerate(has.first_scales)}
    switches = x[ends[7] :]
    density += data.selection[0] * switches.sum()
    logs = pt.concatenate([logs, data.selection[1] * switches, np.zeros(1)])

    if has.clusters:
        _, log_pi, prior = data.sticks.broken(logs[len(scale) :][: data.sticks.priors.shape[1]])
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
        mean_log_pi, spread = reporting_noise.averaged(logit, scale.get("epsilon", 0.0))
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
    marginal = coarse / (1 + spread**2 * coarse * data.incomplete) if has.noise else coarse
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
        guess = logit, residual, coarse * data.incomplete
        gamma, prior = reporting_noise.noise(x[ends[5] : ends[6]], scale["epsilon"], *guess)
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
    density += log_sums(each.reshape(cells.constant.shape) + cells.constant, pt)
    return density, pt.concatenate([*record, switches, log_mean])


def log_scales(shared: Any, data: Any, has: Structure) -> tuple[Any, Any]:
    """The logs of the scales, and their log prior with its Jacobian."""
    x = shared[int(has.logistic) : data.ends[1]]
    if not has.logistic:
        return data.scales.logs(x)
    missed = pt.sigmoid(-data.level[0] - data.level[1] * shared[0])
    return data.scales.logs(x, data.boost * reporting_noise.log_reach(missed))
