"""The Pogit posterior in coordinates that NUTS finds easy, with its gradient.

The counts fix each row's *observed* rate, the product of the true rate and the reporting
probability. So the parameters are taken in turn: β₀, which only its prior informs; the reporting
slopes and noise, scaled by 1 − π, through which they reach the counts; the rate's coefficients,
less what reporting explains; the area effects; each row's reporting noise. Every one is written as
`mean + sd · z` under a Gaussian guess given those before it, as in `area_effects`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from undercount.core.arrays import Floats
from undercount.inference.kernel import Density, compiled
from undercount.inference.numerics import (
    add_product,
    add_transposed_product,
    append,
    dot,
    softplus_and_slope,
    sum_of_logs,
)
from undercount.models.kernels.area_effects import (
    TOTAL,
    AreaEffects,
    backward,
    effects_of,
    forward,
    record_effects,
)
from undercount.models.kernels.gaussian_guess import working
from undercount.models.kernels.reporting_noise import (
    ENTRIES,
    SHRINK,
    UNIT,
    linear_backward,
    linear_forward,
    noise_backward,
    noise_forward,
)
from undercount.models.kernels.scales import Scale, scale_at, scale_slope

# Where 1 − π is below this, the noise's prior matters more than the counts do.
_LEAST_MISSED = 0.08
_WIDENING = 0.32


class Reporting(NamedTuple):
    """Rows with the same covariates share a pattern, and `design` has a column for each."""

    mean: float
    sd: float
    pattern: Any
    design: Floats
    incomplete: Floats
    # The slopes' eigenvectors, and along each what the counts say of (1 − π)·slope.
    rotation: Floats
    information: Floats
    pull: Floats


class Rate(NamedTuple):
    """The coefficients are `centre + root·z − confounding·log π`."""

    design: Floats
    prior_mean: Floats
    prior_precision: Floats
    centre: Floats
    root: Floats
    confounding: Floats


class PogitData(NamedTuple):
    observed: Floats
    offset: Floats
    area: Any
    response: Floats
    weight: Floats
    rate: Rate
    reporting: Reporting
    slope_precision: float
    effects: AreaEffects
    noisy: bool
    noise_scale: Scale
    # Rows whose counts say so much of their noise that the curve of log π matters.
    pinned: Any
    record: Floats


def pogit_density(model: Any, rows: Any, covariates: Floats, complete: Any) -> Density:
    prior = model.reporting_prior.logit_normal()
    noisy, by_area = model.reporting_noise, model.neighbours is not None or model.unstructured
    x, w = np.c_[np.ones(len(complete)), rows.rate.matrix], covariates * ~complete[:, None]
    guess = working(rows.count, rows.exposure, np.c_[x, w, complete], scattered=by_area or noisy)
    effects = effects_of(model, rows.areas, guess)
    weighted = guess.marginal(rows.areas.of_row, by_area, noisy, np.c_[x, w])
    by_x, by_w = np.hsplit(weighted, [x.shape[1]])

    slopes = x.shape[1] - 1
    mean = np.r_[model.intercept_prior.mean, np.zeros(slopes)]
    precision = np.r_[model.intercept_prior.sd, np.full(slopes, model.coefficient_sd)] ** -2.0
    root = np.linalg.inv(np.linalg.cholesky(by_x.T @ x + np.diag(precision))).T
    projection = root @ root.T @ by_x.T
    centre = projection @ guess.response + root @ root.T @ (precision * mean)
    patterns, pattern = np.unique(np.c_[~complete, w], axis=0, return_inverse=True)
    confounding = np.array([np.bincount(pattern, row) for row in projection])

    information, rotation = np.linalg.eigh(by_w.T @ (w - x @ (projection @ w)))
    level = log_expit(prior.mean) * ~complete
    unexplained = guess.response - level - x @ (centre - projection @ level)
    reporting = Reporting(
        float(prior.mean),
        float(prior.sd),
        pattern.astype(np.uint32),
        patterns[:, 1:].T.copy(),
        patterns[:, 0].copy(),
        rotation.copy(),
        np.maximum(information, 0),
        rotation.T @ by_w.T @ unexplained,
    )
    row_variance = guess.variance * (0.05 if np.bincount(rows.areas.of_row).max() > 1 else 1)
    resolution = guess.resolution(np.arange(len(x)))
    reach = math.hypot(expit(-prior.mean), _LEAST_MISSED)
    data = PogitData(
        rows.count,
        np.log(rows.exposure),
        rows.areas.of_row.astype(np.uint32),
        guess.response,
        guess.weight,
        Rate(x.T.copy(), mean, precision, centre, root.copy(), confounding),
        reporting,
        model.coefficient_sd**-2.0,
        effects,
        noisy,
        Scale.of(model.noise_prior, min(resolution, reach / 3)),
        noisy & ~complete & (guess.weight * row_variance > 1),
        np.empty(0),
    )
    spread = math.sqrt(max(guess.variance, 0.003))
    start = np.r_[
        np.zeros(x.shape[1] + 1 + w.shape[1]),
        effects.start(spread),
        [data.noise_scale.coordinate(min(spread, reach) / 2), *np.zeros(len(x))] * noisy,
    ]
    return Density(log_density, data, start, jitter=0.7)


@compiled
def log_density(x: Floats, gradient: Floats, data: PogitData) -> float:
    rate, reporting, effects = data.rate, data.reporting, data.effects
    rows, terms, slopes = len(data.observed), len(rate.centre), len(reporting.pull)
    patterns = len(reporting.incomplete)
    at_effects = terms + 1 + slopes
    at_noise = at_effects + (effects.areas + 1) * (effects.spatial + effects.local)
    z_rate, z_slopes, z_noise = x[1:], x[1 + terms :], x[at_noise + 1 :]

    beta_0 = reporting.mean + reporting.sd * x[0]
    missed = softplus_and_slope(-beta_0)[1]
    density = -0.5 * x[0] ** 2
    by_slope = np.zeros((4, slopes))
    variance, rotated, beta, by_beta = by_slope[0], by_slope[1], by_slope[2], by_slope[3]
    for j in range(slopes):
        variance[j] = 1 / (missed**2 * reporting.information[j] + data.slope_precision)
        rotated[j] = variance[j] * missed * reporting.pull[j] + math.sqrt(variance[j]) * z_slopes[j]
        density += 0.5 * (math.log(variance[j]) - data.slope_precision * rotated[j] ** 2)
    add_product(beta, reporting.rotation, rotated, 1.0)
    epsilon = by_log_epsilon = 0.0
    reach = missed**2 + _LEAST_MISSED**2
    if data.noisy:
        epsilon, prior = scale_at(x[at_noise], data.noise_scale, 1 / math.sqrt(reach))
        density += prior

    # By pattern: logit π, and log π and 1 − π averaged over the noise, by the probit rule.
    widening = math.sqrt(1 + _WIDENING * epsilon**2)
    shared = np.zeros((6, patterns))
    logit, log_pi, lost = shared[0], shared[1], shared[2]
    by_logit, by_log_pi, by_log_lost = shared[3], shared[4], shared[5]
    add_transposed_product(logit, reporting.design, beta, 1.0)
    for k in range(patterns):
        logit[k] += beta_0
        minus_log, share = softplus_and_slope(-logit[k] / widening)
        log_pi[k] = -minus_log * widening * reporting.incomplete[k]
        lost[k] = share * reporting.incomplete[k]
    alpha, by_alpha = rate.centre.copy(), np.empty(terms)
    add_product(alpha, rate.root, z_rate, 1.0)
    add_product(alpha, rate.confounding, log_pi, -1.0)
    for j in range(terms):
        by_alpha[j] = -rate.prior_precision[j] * (alpha[j] - rate.prior_mean[j])
        density += 0.5 * by_alpha[j] * (alpha[j] - rate.prior_mean[j])

    each, noise = np.zeros((7, rows)), np.empty((ENTRIES, rows))
    linear, target, shrink, by_linear, weight = each[0], each[1], each[2], each[3], data.weight
    by_target, by_unit, by_log_shrink = each[4], each[5], each[6]
    by_area = np.zeros((3, effects.areas))
    area_weight, area_pull, by_total = by_area[0], by_area[1], by_area[2]
    add_transposed_product(linear, rate.design, alpha, 1.0)
    for r in range(rows):
        k = reporting.pattern[r]
        target[r] = data.response[r] - linear[r] - log_pi[k]
        shrink[r] = 1 / (1 + (lost[k] * epsilon) ** 2 * weight[r])
        area_weight[data.area[r]] += shrink[r] * weight[r]
        area_pull[data.area[r]] += shrink[r] * weight[r] * target[r]
    prior, work = forward(x[at_effects:], area_weight, area_pull, effects)
    density += prior
    total, unit = work[TOTAL], noise[UNIT]
    for r in range(rows):
        unit[r], noise[SHRINK, r] = 0.0, shrink[r]
        k, rest = reporting.pattern[r], target[r] - total[data.area[r]]
        if data.pinned[r]:
            guess = (log_pi[k], lost[k] * epsilon, shrink[r])
            noise_forward(z_noise[r], epsilon, logit[k], guess, rest, weight[r], noise, r)
        elif data.noisy:
            unit[r] = linear_forward(z_noise[r], lost[k] * epsilon, shrink[r], rest, weight[r])
    density += 0.5 * (sum_of_logs(noise[SHRINK]) - dot(unit, unit))

    if len(data.record):
        out = data.record
        out[0] = beta_0
        at = append(out, append(out, 1, beta), alpha)
        at += record_effects(out[at:], x[at:], effects, work)
        if data.noisy:
            out[at] = epsilon
            for r in range(rows):
                out[at + 1 + r] = epsilon * unit[r]
        return density

    # The likelihood. From here on, each step undoes one above, to carry the slopes back.
    for r in range(rows):
        k, area, count = reporting.pattern[r], data.area[r], data.observed[r]
        minus_log, share = -log_pi[k], lost[k]
        if data.noisy and reporting.incomplete[k]:
            minus_log, share = softplus_and_slope(-logit[k] - epsilon * unit[r])
        log_mean = data.offset[r] + linear[r] + total[area] - minus_log
        slope = count - math.exp(log_mean)
        # Measured from the working fit, so that counts in the millions keep their digits.
        density += count * (log_mean - data.offset[r] - data.response[r]) + slope
        by_linear[r] = slope
        by_logit[k] += slope * share
        by_log_epsilon += slope * share * epsilon * unit[r]
        by_unit[r] = slope * share * epsilon - unit[r]
        by_total[area] += slope
    by_z = gradient[at_noise + 1 :]
    for r in range(rows * data.noisy):
        k, rest = reporting.pattern[r], target[r] - total[data.area[r]]
        z, spread = z_noise[r], lost[k] * epsilon
        if data.pinned[r]:
            guess = (log_pi[k], spread, shrink[r])
            found = noise_backward(by_unit[r], z, epsilon, guess, rest, weight[r], noise, r)
        else:
            found = linear_backward(by_unit[r], z, spread, shrink[r], rest, weight[r])
        by_z[r], by_scale, by_centre, by_guess, by_target[r] = found
        by_log_epsilon += by_scale + by_guess[1]
        by_logit[k] += by_centre
        by_log_pi[k] += by_guess[0]
        by_log_lost[k] += by_guess[1]
        by_log_shrink[r] = by_guess[2]
        by_total[data.area[r]] -= by_target[r]
    by_weight, by_pull = backward(
        x[at_effects:], gradient[at_effects:], area_weight, area_pull, effects, work, by_total
    )
    for r in range(rows):
        k, area, kept = reporting.pattern[r], data.area[r], shrink[r] * weight[r]
        by_log_kept = kept * (by_weight[area] + by_pull[area] * target[r])
        by_log_information = (shrink[r] - 1) * (by_log_shrink[r] + by_log_kept)
        by_log_lost[k] += 2 * by_log_information
        by_log_epsilon += 2 * by_log_information
        by_target[r] += by_pull[area] * kept
        by_linear[r] -= by_target[r]
        by_log_pi[k] -= by_target[r]
    add_product(by_alpha, rate.design, by_linear, 1.0)
    add_transposed_product(gradient[1:], rate.root, by_alpha, 1.0)
    add_transposed_product(by_log_pi, rate.confounding, by_alpha, -1.0)
    by_beta_0 = by_missed = by_log_widening = 0.0
    for k in range(patterns):
        slope = lost[k] * by_log_pi[k] - by_log_lost[k] * (1 - lost[k]) / widening
        by_log_widening += by_log_pi[k] * log_pi[k] - slope * logit[k]
        by_logit[k] += slope
        by_beta_0 += by_logit[k]
    by_log_epsilon += by_log_widening * (1 - widening**-2)
    if data.noisy:
        gradient[at_noise], by_log_epsilon = scale_slope(
            x[at_noise], data.noise_scale, epsilon, by_log_epsilon
        )
        by_missed -= by_log_epsilon * missed / reach
    add_product(by_beta, reporting.design, by_logit, 1.0)
    by_rotated = gradient[1 + terms :]
    add_transposed_product(by_rotated, reporting.rotation, by_beta, 1.0)
    for j in range(slopes):
        slope, sd = by_rotated[j] - data.slope_precision * rotated[j], math.sqrt(variance[j])
        by_log_variance = slope * (rotated[j] - 0.5 * sd * z_slopes[j]) + 0.5
        by_missed += variance[j] * (
            slope * reporting.pull[j] - 2 * missed * reporting.information[j] * by_log_variance
        )
        by_rotated[j] = slope * sd
    gradient[0] = reporting.sd * (by_beta_0 - by_missed * missed * (1 - missed)) - x[0]
    return density
