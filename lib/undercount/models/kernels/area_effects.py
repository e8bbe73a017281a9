"""ICAR and unstructured area effects, in coordinates that suit both rich and sparse counts.

Centred effects mix badly where the data are weak, and non-centred ones where they are strong. So
each effect is sampled as `mean + sd · z`, with the mean and sd of a Gaussian guess at its
conditional posterior. The guess needs, for each area, the `weight` (precision) of what the counts
say about the area's total effect, and the `pull` (weight × that effect). It only chooses the
coordinates: with the Jacobian the density is exact, however poor the guess.

The unstructured effect is guessed given the spatial one. The spatial one is guessed with the other
integrated out, by a few Jacobi sweeps, so a gradient costs in proportion to the number of borders.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from undercount.core.arrays import Floats, Integers
from undercount.core.neighbours import Areas
from undercount.inference.kernel import compiled
from undercount.inference.numerics import append, sum_of_logs
from undercount.models.kernels.gaussian_guess import Working
from undercount.models.kernels.scales import Scale, scale_at, scale_slope

SWEEPS = 2
# Rows of the work array that `forward` fills and `backward` reads.
TOTAL, SPATIAL, LOCAL, _SHRINK, _VARIANCE, _SD, _FREE, _BENT, _MEAN = range(9)
_ROWS = _MEAN + SWEEPS + 1


class AreaEffects(NamedTuple):
    """The coordinates are: the spatial sd's and its z's, then the local sd's and its z's."""

    areas: int
    spatial: bool
    local: bool
    spatial_scale: Scale
    local_scale: Scale
    edges: Any
    # An island has degree 1 and part -1: its effect is independent and unconstrained.
    degree: Floats
    part: Integers
    part_size: Floats

    def start(self, sd: float) -> Floats:
        scales = [self.spatial_scale] * self.spatial + [self.local_scale] * self.local
        return np.ravel([[scale.coordinate(sd), *np.zeros(self.areas)] for scale in scales])


def effects_of(model: Any, areas: Areas, guess: Working) -> AreaEffects:
    """A regression model's spatial effect, if it has a map, and its unstructured one."""
    size, neighbours = len(areas.ids), model.neighbours
    edges = np.array(neighbours.edges if neighbours else (), dtype=np.uint32).reshape(-1, 2)
    part = neighbours.parts if neighbours else np.full(size, -1)
    resolution = guess.resolution(areas.of_row)
    return AreaEffects(
        size,
        neighbours is not None,
        bool(model.unstructured),
        Scale.of(model.spatial_prior, 2 * resolution),
        Scale.of(model.unstructured_prior, resolution),
        edges,
        np.maximum(np.bincount(edges.ravel(), minlength=size), 1.0),
        part,
        np.bincount(part[part >= 0]).astype(float),
    )


@compiled
def forward(x: Floats, weight: Floats, pull: Floats, field: AreaEffects) -> tuple[float, Floats]:
    """The log prior with its Jacobian, and a work array whose row TOTAL is each area's effect."""
    n, density = field.areas, 0.0
    work = np.zeros((_ROWS, n))
    at = (n + 1) * field.spatial
    sd, prior = scale_at(x[at], field.local_scale) if field.local else (0.0, 0.0)
    for i in range(n):
        work[_SHRINK, i] = 1 / (1 + sd**2 * weight[i])
    if field.spatial:
        density += _spatial_forward(x, weight, pull, field, work)
    if field.local:
        density += prior + 0.5 * sum_of_logs(work[_SHRINK])
        z = x[at + 1 :]
        for i in range(n):
            shrink = work[_SHRINK, i]
            unit = sd * shrink * (pull[i] - weight[i] * work[SPATIAL, i]) + math.sqrt(shrink) * z[i]
            work[LOCAL, i] = sd * unit
            density -= 0.5 * unit**2
    for i in range(n):
        work[TOTAL, i] = work[SPATIAL, i] + work[LOCAL, i]
    return density, work


@compiled
def backward(
    x: Floats,
    gradient: Floats,
    weight: Floats,
    pull: Floats,
    field: AreaEffects,
    work: Floats,
    by_total: Floats,
) -> tuple[Floats, Floats]:
    """Given the slope of the rest of the density by each area's effect, fill in `gradient`.

    Returns the whole density's slopes by `weight` and by `pull`. Overwrites `by_total`.
    """
    n = field.areas
    slopes = np.zeros((3, n))
    by_weight, by_pull, by_shrink = slopes[0], slopes[1], slopes[2]
    at = (n + 1) * field.spatial
    sd = scale_at(x[at], field.local_scale)[0] if field.local else 0.0
    by_sd = 0.0
    if field.local:
        z, by_z = x[at + 1 :], gradient[at + 1 :]
        for i in range(n):
            shrink, unit = work[_SHRINK, i], work[LOCAL, i] / sd
            root, rest = math.sqrt(shrink), pull[i] - weight[i] * work[SPATIAL, i]
            by_unit = sd * by_total[i] - unit
            by_sd += by_total[i] * unit + by_unit * shrink * rest
            by_shrink[i] = by_unit * (sd * rest + 0.5 * z[i] / root) + 0.5 / shrink
            by_z[i] = by_unit * root
            by_pull[i] = by_unit * sd * shrink
            by_weight[i] = -by_pull[i] * work[SPATIAL, i]
            by_total[i] -= by_pull[i] * weight[i]
    if field.spatial:
        _spatial_backward(x, gradient, weight, pull, field, work, by_total, slopes)
    if field.local:
        for i in range(n):
            by_product = -by_shrink[i] * work[_SHRINK, i] ** 2
            by_weight[i] += by_product * sd**2
            by_sd += by_product * 2 * sd * weight[i]
        gradient[at] = scale_slope(x[at], field.local_scale, sd, by_sd * sd)[0]
    return by_weight, by_pull


@compiled
def record_effects(out: Floats, x: Floats, field: AreaEffects, work: Floats) -> int:
    """Write each effect's sd and values where `x` has their coordinates; return how many."""
    at = 0
    if field.spatial:
        out[at] = scale_at(x[at], field.spatial_scale)[0]
        at = append(out, at + 1, work[SPATIAL])
    if field.local:
        out[at] = scale_at(x[at], field.local_scale)[0]
        at = append(out, at + 1, work[LOCAL])
    return at


@compiled
def _add_neighbours(out: Floats, values: Floats, edges: Any) -> None:
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        out[a] += values[b]
        out[b] += values[a]


@compiled
def _part_sums(values: Floats, field: AreaEffects) -> Floats:
    """The sum over each part. Islands fall in a last, spare entry, which is left at zero."""
    sums = np.zeros(len(field.part_size) + 1)
    part, running = field.part[0], 0.0
    for i in range(field.areas):
        if field.part[i] != part:
            sums[part] += running
            part, running = field.part[i], 0.0
        running += values[i]
    sums[part] += running
    sums[-1] = 0.0
    return sums


@compiled
def _part_means(values: Floats, field: AreaEffects) -> Floats:
    means = _part_sums(values, field)
    for part in range(len(field.part_size)):
        means[part] /= field.part_size[part]
    return means


@compiled
def _spatial_forward(
    x: Floats, weight: Floats, pull: Floats, field: AreaEffects, work: Floats
) -> float:
    sd, density = scale_at(x[0], field.spatial_scale)
    n, precision, z = field.areas, 1 / sd**2, x[1:]
    shrink, variance, free, bent = work[_SHRINK], work[_VARIANCE], work[_FREE], work[_BENT]
    for i in range(n):
        variance[i] = 1 / (precision * field.degree[i] + shrink[i] * weight[i])
        work[_SD, i] = math.sqrt(variance[i])
        free[i] = work[_SD, i] * z[i]
    for sweep in range(SWEEPS + 1):
        mean = work[_MEAN + sweep]
        if sweep:
            _add_neighbours(mean, work[_MEAN + sweep - 1], field.edges)
        for i in range(n):
            mean[i] = variance[i] * (shrink[i] * pull[i] + precision * mean[i])
    density += sum_of_logs(work[_SD]) - (n - len(field.part_size)) * math.log(sd)

    # Each part's mean is subtracted below, so the model never sees it. It gets a prior of its own.
    drift, spread = _part_sums(free, field), _part_sums(variance, field)
    for part in range(len(field.part_size)):
        density -= 0.5 * (drift[part] ** 2 / spread[part] + math.log(spread[part]))
    spatial = work[SPATIAL]
    for i in range(n):
        spatial[i] = work[_MEAN + SWEEPS, i] + free[i]
    means = _part_means(spatial, field)
    for i in range(n):
        spatial[i] -= means[field.part[i]]
    _add_neighbours(bent, spatial, field.edges)
    for i in range(n):
        bent[i] = field.degree[i] * spatial[i] - bent[i]
        density -= 0.5 * precision * spatial[i] * bent[i]
    return density


@compiled
def _spatial_backward(
    x: Floats,
    gradient: Floats,
    weight: Floats,
    pull: Floats,
    field: AreaEffects,
    work: Floats,
    by_mean: Floats,
    slopes: Floats,
) -> None:
    sd = scale_at(x[0], field.spatial_scale)[0]
    n, precision, by_z = field.areas, 1 / sd**2, gradient[1:]
    shrink, variance, free, bent = work[_SHRINK], work[_VARIANCE], work[_FREE], work[_BENT]
    scratch = np.zeros((3, n))
    by_log_variance, by_source, scaled = scratch[0], scratch[1], scratch[2]
    means = _part_means(by_mean, field)
    by_drift, by_spread = _part_sums(free, field), _part_sums(variance, field)
    for part in range(len(field.part_size)):
        by_drift[part] /= -by_spread[part]
        by_spread[part] = 0.5 * (by_drift[part] ** 2 - 1 / by_spread[part])
    by_precision = 0.0
    for i in range(n):
        part = field.part[i]
        by_mean[i] -= means[part] + precision * bent[i]
        by_precision -= 0.5 * work[SPATIAL, i] * bent[i]
        by_free = by_mean[i] + by_drift[part]
        by_z[i] = by_free * work[_SD, i]
        by_log_variance[i] = 0.5 * by_free * free[i] + by_spread[part] * variance[i] + 0.5
    for sweep in range(SWEEPS, -1, -1):
        for i in range(n):
            by_log_variance[i] += by_mean[i] * work[_MEAN + sweep, i]
            scaled[i] = by_mean[i] * variance[i]
            by_source[i] += scaled[i]
            by_mean[i] = 0.0
        if sweep:
            _add_neighbours(by_mean, scaled, field.edges)
            for i in range(n):
                by_precision += by_mean[i] * work[_MEAN + sweep - 1, i]
                by_mean[i] *= precision
    for i in range(n):
        by_diagonal = -by_log_variance[i] * variance[i]
        by_precision += by_diagonal * field.degree[i]
        slopes[0, i] += by_diagonal * shrink[i]
        slopes[1, i] += by_source[i] * shrink[i]
        slopes[2, i] += by_diagonal * weight[i] + by_source[i] * pull[i]
    by_log_sd = -2 * precision * by_precision - (n - len(field.part_size))
    gradient[0] = scale_slope(x[0], field.spatial_scale, sd, by_log_sd)[0]
