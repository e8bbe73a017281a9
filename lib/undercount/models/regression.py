"""What the regression models share: their arguments, their rows, and their area effects."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from undercount.errors import InputError, suggest
from undercount.inference.density import Floats
from undercount.inference.fit import Fit
from undercount.inference.sampling import Sampling
from undercount.models import columns, formulas
from undercount.models.area_effects import AreaEffects, area_effects, draw_icar
from undercount.models.base import Model
from undercount.models.estimates import count_estimates, poisson_draws
from undercount.models.neighbours import Areas, as_neighbours, locate
from undercount.models.priors import Normal, ScalePrior
from undercount.models.working import Working

BY_ROW = ("true_count", "reporting_probability", "rate")


@dataclass(frozen=True)
class Rows:
    """A validated table. `count` is empty where the table is only a design to simulate from."""

    count: Floats
    exposure: Floats
    areas: Areas
    rate: formulas.Design


@dataclass(frozen=True, kw_only=True)
class Regression(Model):
    """True counts are Poisson, and their log rate is linear, with optional area effects."""

    # The paper's names for the spatial effect and its scale, and the unstructured one and its.
    _spatial_names: ClassVar[tuple[str, str]]
    _local_names: ClassVar[tuple[str, str]]
    default_sampling: ClassVar = Sampling(sampler="hmc", tune=400, thin=2, target_accept=0.9)

    count: str
    exposure: str | None = None
    area: str | None = None
    time: str | None = None
    rate: str | None = None
    neighbours: Any = None
    unstructured: bool = False
    intercept_prior: Normal = field(default=Normal(0, 10))
    coefficient_sd: float = 10.0
    spatial_prior: ScalePrior = field(default=ScalePrior.half_normal())
    unstructured_prior: ScalePrior = field(default=ScalePrior.half_normal())

    def __post_init__(self) -> None:
        object.__setattr__(self, "neighbours", as_neighbours(self.neighbours, self.area))
        formulas.parse(self.rate or "1")
        Normal(0, self.coefficient_sd)

    @abstractmethod
    def prior_predictive(
        self, table: pd.DataFrame, *, draws: int = 1000, seed: int = 0, **parameters: Any
    ) -> dict[str, NDArray[Any]]:
        """Draws of every parameter, and of `observed` and `true_count`, before seeing counts."""

    def simulate(self, table: pd.DataFrame, *, seed: int = 0, **parameters: Any) -> pd.DataFrame:
        """The table with synthetic counts. Parameters that are not given come from their priors."""
        drawn = self.prior_predictive(table, draws=1, seed=seed, **parameters)
        truth = {name: drawn[name][0] for name in ("true_count", "reporting_probability")}
        return table.assign(
            **{self.count: drawn["observed"][0]}, **truth, true_rate=drawn["rate"][0]
        )

    def _rate(
        self, rows: Rows, intercept: Floats, slopes: Floats, values: Mapping[str, Any]
    ) -> Floats:
        log_rate = intercept[..., None] + slopes @ rows.rate.matrix.T
        for name, _, _ in self._effects():
            log_rate += values[name][..., rows.areas.of_row]
        # A vague prior can ask for more than a float holds.
        return np.exp(np.minimum(log_rate, 80))

    def _rows(self, table: pd.DataFrame, *, observed: bool = True) -> Rows:
        count = columns.counts(table, self.count) if observed else np.empty(0)
        exposure = columns.exposures(table, self.exposure)
        areas = locate(table, self.area, self.neighbours)
        if self.area:
            areas.refuse_duplicates(table, self.area, self.time)
        elif self.time:
            columns.labels(table, self.time)
        return Rows(count, exposure, areas, formulas.design(table, self.rate))

    def _tabulate(self, fit: Fit, table: str, level: float) -> pd.DataFrame:
        return count_estimates(fit, [self.area, self.time], self.count, self.exposure, level)

    def _area_effects(self, rows: Rows, guess: Working) -> AreaEffects:
        local = self.unstructured_prior if self.unstructured else None
        return area_effects(
            len(rows.areas.ids),
            self.neighbours,
            self.spatial_prior,
            local,
            guess.resolution(rows.areas.of_row),
        )

    @property
    def _has_area_effects(self) -> bool:
        return self.neighbours is not None or self.unstructured

    def _effects(self) -> Iterator[tuple[str, str, ScalePrior]]:
        """The name, the scale's name and the scale's prior of each area effect in the model."""
        if self.neighbours is not None:
            yield *self._spatial_names, self.spatial_prior
        if self.unstructured:
            yield *self._local_names, self.unstructured_prior

    def _effect_shapes(self, rows: Rows) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = {}
        for name, scale, _ in self._effects():
            shapes |= {scale: (), name: (len(rows.areas.ids),)}
        return shapes

    def _draw_effects(self, rows: Rows, prior: "PriorDraws") -> None:
        shape = (prior.size, len(rows.areas.ids))
        for name, scale, scale_prior in self._effects():
            spatial = name == self._spatial_names[0]
            rng = prior.rng
            unit = draw_icar(self.neighbours, shape[0], rng) if spatial else rng.normal(size=shape)
            prior.take(name, prior.scale(scale, scale_prior)[:, None] * unit)

    def _pymc_effects(self, rows: Rows) -> Any:
        """The area effects at each row, non-centred, inside a PyMC model."""
        import pymc as pm

        total = pm.math.zeros(len(rows.areas.ids))
        for name, scale, prior in self._effects():
            if name == self._spatial_names[0]:
                unit = pymc_icar(f"{name}_unit", self.neighbours)
            else:
                unit = pm.Normal(f"{name}_unit", dims="area")
            total += pm.Deterministic(name, pymc_scale(scale, prior) * unit, dims="area")
        return total[rows.areas.of_row]

    def _notes(self, rows: Rows, *designs: formulas.Design) -> list[str]:
        notes = list(rows.areas.notes)
        for design in (rows.rate, *designs):
            for name, spread in zip(design.names, design.matrix.std(axis=0), strict=True):
                if spread * self.coefficient_sd < 0.1:
                    notes.append(
                        f"`{name}` varies so little that its coefficient's prior allows it almost "
                        "no effect. Rescale it with scale(), or raise coefficient_sd."
                    )
        return notes


class PriorDraws:
    """Parameters drawn from their priors, except for those that the user has fixed."""

    def __init__(self, size: int, seed: int, fixed: Mapping[str, Any]) -> None:
        self.size, self.rng, self._fixed = size, np.random.default_rng(seed), fixed
        self.values: dict[str, Any] = {}

    def take(self, name: str, drawn: Any) -> Any:
        try:
            chosen = np.broadcast_to(self._fixed.get(name, drawn), drawn.shape)
        except ValueError as error:
            raise InputError(f"`{name}` must have the shape {drawn.shape[1:]}") from error
        self.values[name] = chosen
        return chosen

    def normal(self, name: str, mean: Any, sd: Any, *shape: int) -> Floats:
        return self.take(name, self.rng.normal(mean, sd, (self.size, *shape)))

    def scale(self, name: str, prior: ScalePrior) -> Floats:
        if prior.family == "half-normal":
            return self.take(name, np.abs(self.rng.normal(0, prior.first, self.size)))
        return self.take(name, self.rng.gamma(prior.first, 1 / prior.second, self.size) ** -0.5)

    def finished(self) -> dict[str, Any]:
        for name in set(self._fixed) - set(self.values):
            raise InputError(f"the model has no parameter `{name}`; {suggest(name, self.values)}")
        return self.values


def split_record(record: Floats, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Floats]:
    """Name the consecutive blocks of a kernel's record."""
    parts = np.split(record, np.cumsum([np.prod(s, dtype=int) for s in shapes.values()]), axis=-1)
    return {
        name: part if shape else part[..., 0]
        for (name, shape), part in zip(shapes.items(), parts, strict=False)
    }


def thinned_draws(
    mean: Floats, probability: Floats, rate: Floats, rng: np.random.Generator
) -> dict[str, NDArray[Any]]:
    true = poisson_draws(mean, rng)
    by_row = dict(zip(BY_ROW, (true, probability, rate), strict=True))
    return by_row | {"observed": rng.binomial(true, probability)}


def pymc_scale(name: str, prior: ScalePrior) -> Any:
    import pymc as pm

    if prior.family == "half-normal":
        return pm.HalfNormal(name, prior.first)
    return pm.Deterministic(name, pm.Gamma(f"{name}_precision", prior.first, prior.second) ** -0.5)


def pymc_icar(name: str, neighbours: Any) -> Any:
    import pymc as pm

    parts, (first, second) = neighbours.parts, np.array(neighbours.edges, int).reshape(-1, 2).T
    members = (parts == np.arange(parts.max() + 1)[:, None]).astype(float)
    free = pm.Flat(f"{name}_free", dims="area")
    means = members @ free / members.sum(axis=1)
    # Each part's mean is subtracted, so its prior here only keeps the posterior proper.
    squares = ((free[first] - free[second]) ** 2).sum() + (means**2 * members.sum(axis=1)).sum()
    pm.Potential(f"{name}_icar", -0.5 * (squares + (free**2 * (parts < 0)).sum()))
    return free - members.T @ means
