"""The papers' own regression models, in coordinates made for them.

These are several times as quick as the model of terms, above all on the studies' small tables.
"""

from typing import Any

import numpy as np

from undercount.inference.kernel import Density
from undercount.inference.sampling import Chains, Sampling, sample
from undercount.models.kernels.clustered import clustered_density
from undercount.models.kernels.pogit import pogit_density
from undercount.models.terms.sticks import Sticks

type Shapes = dict[str, tuple[int, ...]]


def pogit(
    model: Any, specification: Any, sampling: Sampling, rng: np.random.Generator
) -> tuple[dict[str, Any], Chains]:
    density, shapes = pogit_and_shapes(model, specification)
    chains = sample(density, sampling, rng)
    values = named(density, chains.points, shapes)
    return dict(sorted(values.items(), key=lambda item: not item[0].startswith("alpha"))), chains


def pogit_and_shapes(model: Any, specification: Any) -> tuple[Density, Shapes]:
    rows, reporting = specification.rows, specification.reporting
    covariates = reporting.effects[0].design.toarray()
    shapes: Shapes = {"beta_0": (), "beta": covariates.shape[1:], "alpha_0": ()}
    shapes |= {"alpha": (len(rows.rate.names),)} | _area_shapes(specification)
    if model.reporting_noise:
        shapes |= {"epsilon": (), "gamma": (len(rows.table),)}
    return pogit_density(model, rows, covariates, reporting.complete), shapes


def clustered(
    model: Any, specification: Any, sampling: Sampling, rng: np.random.Generator
) -> tuple[dict[str, Any], Chains]:
    density = clustered_of(model, specification)
    chains = sample(density, sampling, rng)
    shapes: Shapes = {"beta_0": (), "beta": (len(specification.rows.rate.names),)}
    shapes["loss"] = (len(specification.reporting.names) if specification.reporting else 0,)
    shapes |= _area_shapes(specification) | {"omega": (density.switches,)}
    values = named(density, chains.points, shapes)
    if "loss" in values:
        epsilon = np.exp(-np.cumsum(values.pop("loss"), axis=-1))
        values |= {"gamma": -np.diff(epsilon, prepend=1, axis=-1), "epsilon": epsilon}
    return values, chains


def clustered_of(model: Any, specification: Any) -> Density:
    rows = specification.rows
    return clustered_density(model, rows, Sticks.of(specification.reporting, len(rows.table)))


def named(density: Density, points: Any, shapes: Shapes) -> dict[str, Any]:
    """The consecutive blocks of a kernel's record, which takes the place of the points."""
    density.record_in_place(points)
    parts = np.split(points, np.cumsum([np.prod(s, dtype=int) for s in shapes.values()]), axis=-1)
    pairs = zip(shapes.items(), parts, strict=False)
    return {name: part if shape else part[..., 0] for (name, shape), part in pairs if part.size}


def _area_shapes(specification: Any) -> Shapes:
    shapes: Shapes = {}
    for effect in specification.rate[2:]:
        shapes |= {effect.scale: (), effect.name: (effect.size,)}
    return shapes
