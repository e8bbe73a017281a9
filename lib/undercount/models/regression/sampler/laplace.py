"""Fit the Laplace approximation from which the sampler takes its coordinates.

Rounds of reweighted least squares alternate with a search for the likeliest scales. Nothing here
changes a posterior: a poor approximation only makes sampling slower.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu
from scipy.special import expit, log_expit

from undercount.core.arrays import Floats
from undercount.inference.kernel import Density
from undercount.inference.whitening import hold
from undercount.models.regression.sampler.joint_effects import joint_design
from undercount.models.regression.sampler.layout import TermsData, TermsLayout
from undercount.models.regression.sampler.reporting import LEAST_MISSED
from undercount.models.terms import row_noise

_ROUNDS, _REWEIGHTINGS, _SEARCH_STEPS = 3, 2, 12
_MOST_DENSE, _MANY_ROWS = 60, 5000


class LaplaceApproximation:
    def __init__(self, layout: TermsLayout, kernel: Any) -> None:
        self.layout, self.data = layout, layout.data()
        self.kernel, self.size = kernel, sum(layout.sizes.values())
        ends = pairwise(np.cumsum([0, *layout.sizes.values()]).tolist())
        self.at = {name: slice(*pair) for name, pair in zip(layout.sizes, ends, strict=True)}
        self.point = np.zeros(self.size)
        self.point[self.at["switches"]] = 1
        self.record = np.zeros(self.size + len(layout.rows.table))
        if layout.own:
            self.data.centre[self.at["own"]] = layout.own.start
        self._set_scales(np.array([scale.start for scale in layout.scales]))
        self._start()
        for _ in range(_ROUNDS):
            for _ in range(_REWEIGHTINGS):
                self._bind()
                self._reweigh()
            self._bind()
            self._search()
            self._set_scales(self.scales, rescale=True)
        self._reweigh()
        self._hold_steady_rows()
        self._bind()
        self._decorrelate()
        if len(layout.rows.table) > _MANY_ROWS:
            self._shorten_tails()

    @property
    def density(self) -> Density:
        switches, shared = self.layout.sizes["switches"], min(self.layout.shared, _MOST_DENSE)
        return Density(self.kernel, self.data, self.point, switches=switches, shared=shared)

    @property
    def scales(self) -> Floats:
        return scales_at(self.data.centre, self.layout, self.data)

    @property
    def means(self) -> Floats:
        """Of the recorded counts."""
        return np.exp(self.record[self.size :])

    def _scale(self, name: str) -> float:
        names = self.layout.structure.first_scales
        return self.scales[names.index(name)] if name in names else 0.0

    def _set_scales(self, values: Floats, *, rescale: bool = False) -> None:
        data, layout, softplus_scale = self.data, self.layout, self.data.scales.softplus_scale
        plain = values * _sensitivity(data.centre, layout, data) ** data.over_missed
        if rescale:
            linear = np.array([scale.linear for scale in layout.scales], bool)
            linear &= data.scales.power > 0
            softplus_scale[linear] = 0.5 * plain[linear]
            if "outlier_odds" in (names := layout.structure.first_scales):
                # At these means no row may look odd, though one in so many still could be.
                least, at = 0.5 / (10 + (data.weight > 10).sum()), names.index("outlier_odds")
                softplus_scale[at] = max(softplus_scale[at], least)
        data.centre[self.at["scales"]] = data.scales.coordinates(plain)

    def _start(self) -> None:
        bounds, exposure = self.layout.rows.bounds, self.layout.rows.exposure
        seen = ~bounds.missing
        count = np.where(seen, (bounds.lower + bounds.upper) / 2, 0)
        typical = (count.sum() + 0.5) / exposure[seen].sum() * exposure
        mean = (count + 1) * typical / (typical + 1)
        self.data.weight[:] = mean * seen
        self.data.response[:] = np.log(mean / exposure) + np.clip(count / mean - 1, -1, 3)

    def _bind(self) -> None:
        if self.layout.dense:
            self._approximate_dense()
        if self.layout.logistic:
            self._approximate_reporting()
        self._evaluate = replace(self.density, data=self.data._replace(record=self.record)).bound()

    def _reweigh(self) -> None:
        """Linearise each row's likelihood about the mean that its count and the fit agree on."""
        data, bounds = self.data, self.layout.rows.bounds
        self._evaluate(self.point)
        if not np.isfinite(self.record).all():
            return
        log_mean = np.clip(self.record[self.size :], -50, 50)
        mean, count, kept = np.exp(log_mean), self.layout.rows.count, 1.0 - bounds.missing
        if (rows := bounds.ranged).any():
            ranges = data.ranges
            chances, values = ranges.chances(log_mean[None])[0], ranges.cell_values.ravel()
            count[rows] = ranges.by_row(chances * values)
            hidden = ranges.by_row(chances * values**2) - count[rows] ** 2
            kept[rows] = np.maximum(1 - hidden / mean[rows], 0.02)
        variance, odds = self._scale("row_sd") ** 2, self._scale("outlier_odds")
        own = mean * (1 + variance * count) / (1 + variance * mean)
        weight, surplus = own * kept, (count / own - 1) / np.maximum(kept, 0.02)
        # A large count that is far above its mean would otherwise throw the next step too far.
        response = np.log(own) + np.minimum(surplus, 3 + 3 / own)
        if odds:
            chance = row_noise.outlier_probability(count, log_mean, 1 / variance, odds)
            wide = chance * kept / (1 / mean + 1 / row_noise.OUTLIER_SHAPE)
            weight = weight * (1 - chance) + wide
            towards = log_mean + np.minimum(count / mean - 1, 10) - response
            response += towards * wide / np.maximum(weight, 1e-300)
        data.weight[:], data.response[:] = weight, response - data.offset

    def _objective(self, centre: Floats) -> tuple[float, Floats]:
        self.data.centre[:] = centre
        value, gradient = self._evaluate(self.point)
        gradient = -gradient[: len(centre)]
        return (-value, gradient) if np.isfinite(value + gradient.sum()) else (1e300, 0 * centre)

    def _search(self) -> None:
        """With every effect at its approximate mean, the density is Laplace's for the scales."""
        start, logistic = self.data.centre.copy(), self.layout.logistic
        if not len(start):
            return
        radius = np.full(len(start), np.inf)
        radius[self.at["scales"]] = 3.0
        # The counts say too little of the level for so rough a search to be worth following.
        radius[self.at["level"]] = 2.0 if logistic and logistic.complete.any() else 1e-9
        best, steps = self._objective(start)[0], _SEARCH_STEPS + 2 * self.layout.sizes["own"]
        result = optimize.minimize(
            self._objective,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(start - radius, start + radius),
            options={"maxfun": steps, "ftol": 0, "gtol": 0.05},
        )
        self.data.centre[:] = result.x if result.fun < best else start

    def _decorrelate(self) -> None:
        """Scale and rotate the shared parameters by their curvature."""
        centre, layout = self.data.centre.copy(), self.layout
        # At the effects' means there is no noise to see, so they mislead about the level and ε.
        many = layout.shared > _MOST_DENSE
        fixed = [scale.name == "epsilon" or (many and scale.rank == 1) for scale in layout.scales]
        free = np.flatnonzero(~np.array([*fixed, *[False] * layout.sizes["own"]], bool))
        free += layout.sizes["level"]
        if not len(free):
            return
        gradient, steps = self._objective(centre)[1], 1e-3 * np.eye(len(centre))[free]
        changes = np.array([self._objective(centre + step)[1] - gradient for step in steps])[
            :, free
        ]
        values, vectors = np.linalg.eigh((changes + changes.T) / 2e-3)
        root = vectors / np.maximum(abs(values), 0.7) ** 0.5 @ vectors.T
        self.data.centre[:], self.data.root[np.ix_(free, free)] = centre, root

    def _shorten_tails(self) -> None:
        """Make a well-known SD's coordinate linear from one standard error up.

        A large table can fix an SD closely and still not rule out zero. If the coordinate turns
        logarithmic far above that error, the way to zero is long and flat, and chains linger there.
        """
        data, at, values = self.data, self.at["scales"], self.scales
        softplus_scale, power, _ = data.scales
        errors = softplus_scale * expit(data.centre[at]) * np.linalg.norm(data.root[at], axis=1)
        for k, scale in enumerate(self.layout.scales):
            if scale.linear and power[k] > 0 and (scale.rank or scale.name == "row_sd"):
                softplus_scale[k] = min(softplus_scale[k], errors[k])
        self._set_scales(values)
        data.root[:] = np.eye(len(data.root))
        self._decorrelate()

    def _row_variance(self) -> Any:
        lost = expit(-self._logit()) * self.data.incomplete if self.layout.logistic else 0.0
        in_rate = self._scale("row_sd") ** 2 + self._scale("local") ** 2
        return (lost * self._scale("epsilon")) ** 2 + in_rate

    def marginal_weight(self) -> Floats:
        return self.data.weight / (1 + self._row_variance() * self.data.weight)

    def _hold_steady_rows(self) -> None:
        """In a large table, most rows have too few events for the scales to change their weight."""
        system, rows = self.data.rate.system, len(self.data.weight)
        noise = self._row_variance() * self.data.weight
        steady = noise < 0.1 if rows > _MANY_ROWS else noise == 0
        priors = np.zeros(len(system.live) - rows)
        system = hold(system, np.r_[steady, priors > 0], np.r_[self.marginal_weight(), priors])
        self.data = self.data._replace(rate=self.data.rate._replace(system=system))

    def _regression(self) -> tuple[Any, Callable[[Floats], Floats]]:
        """The design of the rate's effects, and a solver for their normal equations."""
        joint, weight = self.data.rate, self.marginal_weight()
        rows, columns, values = joint.system.design
        whole = sparse.csr_array((values, (rows, columns)))
        slab = np.full(self.layout.sizes["switches"], self.data.selection[1])
        logs = np.r_[np.log(self.scales), slab, 0]
        precision = np.exp(-2 * (joint.log_sd + logs[joint.scale] + logs[joint.own_scale]))
        matrix = whole.T @ sparse.diags_array(np.r_[weight, precision]) @ whole
        matrix = sparse.csc_array(matrix + 1e-6 * sparse.eye_array(matrix.shape[0]))
        return whole[: len(weight)], splu(matrix, "NATURAL", 0).solve

    def _beyond_effects(self, responses: Floats) -> Floats:
        design, solve = self._regression()
        return responses - design @ solve(design.T @ (self.marginal_weight()[:, None] * responses))

    def _unexplained(self, responses: Floats) -> Floats:
        dense = self.data.dense
        return self._beyond_effects(responses - dense.design.T @ (dense.projection @ responses))

    def _approximate_dense(self) -> None:
        dense = self.data.dense
        weighted = self._beyond_effects(dense.design.T).T * self.marginal_weight()
        information = weighted @ dense.design.T + np.diag(dense.precision)
        values, vectors = np.linalg.eigh((information + information.T) / 2)
        dense.root[:] = vectors / np.maximum(values, dense.precision.min()) ** 0.5
        dense.projection[:] = dense.root @ dense.root.T @ weighted

    def influence(self, name: str) -> Floats:
        """How far each of an effect's values moves for a unit change in each row's log rate."""
        dense, (design, solve) = self.data.dense, self._regression()
        in_dense, in_rate = (
            np.flatnonzero([effect.name == name for effect in side for _ in range(effect.size)])
            for side in (self.layout.dense, self.layout.rate)
        )
        if len(in_dense):
            return dense.projection[in_dense]
        chosen = (self.data.rate.system.order[:, None] == in_rate).astype(float)
        influence = (design @ solve(chosen)).T * self.marginal_weight()
        return influence - influence @ dense.design.T @ dense.projection

    def _logit(self) -> Floats:
        beta_0 = self.data.beta_0(self.data.centre[0])
        effects = self.record[self.at["reporting"]]
        return beta_0 + joint_design(self.layout.reporting) @ effects

    def _approximate_reporting(self) -> None:
        """What the counts say of (1 − π) times the reporting effects, whatever the rate's are."""
        layout, data, logit = self.layout, self.data, self._logit()
        missed = expit(-data.beta_0(data.centre[0]))
        loading = expit(-logit) * data.incomplete / missed
        design = sparse.diags_array(loading) @ joint_design(layout.reporting)
        response = data.response - log_expit(logit) * data.incomplete
        response += design @ (missed * self.record[self.at["reporting"]])
        weight = self.marginal_weight()
        if design.shape[1] <= min(_MOST_DENSE, len(weight) / 2):
            matrix = design.toarray()
            products = matrix.T @ (weight[:, None] * self._unexplained(np.c_[matrix, response]))
            values, vectors = np.linalg.eigh(products[:, :-1])
            root = np.sqrt(np.maximum(values, 1e-12))
            rows, target = (vectors * root).T, vectors.T @ products[:, -1] / root
        else:
            # A random effect shows how much of such a one the rate's effects would leave.
            probe = design @ np.random.default_rng(0).normal(size=design.shape[1])
            rest = self._unexplained(np.c_[probe, response])
            left = np.clip(weight @ (probe * rest[:, 0]) / (weight @ probe**2), 1e-6, 1)
            area = layout.rows.areas.of_row
            by_area = np.bincount(area, weight)[area]
            left = 1 / (1 + (1 / left - 1) * by_area * weight.sum() / (weight @ by_area))
            root = np.sqrt(weight * left)
            rows, target = sparse.diags_array(root) @ design, root * rest[:, 1] / left
        joint = layout.joint(layout.reporting, sparse.csr_array(rows))
        self.data = data._replace(reporting=joint, reporting_response=target)


def _sensitivity(shared: Any, layout: TermsLayout, data: TermsData) -> Any:
    if not layout.logistic:
        return 1.0
    missed = expit(-data.beta_0(shared[..., :1]))
    return np.hypot(missed, LEAST_MISSED)


def scales_at(shared: Floats, layout: TermsLayout, data: TermsData) -> Floats:
    """The scales, from the shared parameters along the last axis."""
    softplus_scale, power, _ = data.scales
    plain = softplus_scale * np.logaddexp(
        0, shared[..., layout.sizes["level"] :][..., : len(softplus_scale)]
    )
    return plain**power / _sensitivity(shared, layout, data) ** data.over_missed
