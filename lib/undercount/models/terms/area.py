"""Effects of areas: independent, or alike between neighbours (ICAR), or both at once (BYM2)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from undercount.core.arrays import Floats, Integers
from undercount.core.neighbours import Areas, Neighbours
from undercount.models.terms.effect import Effect, indicators
from undercount.models.terms.priors import ScalePrior


@dataclass(frozen=True)
class AreaTerm:
    """ICAR if there are `neighbours`, and independent otherwise. `scale` names its SD.

    A `scaled` ICAR has a typical variance of `scale` squared on any map, as BYM2 needs.
    """

    name: str
    scale: str
    prior: ScalePrior
    neighbours: Neighbours | None = None
    scaled: bool = False

    def effect(self, areas: Areas) -> Effect:
        design = indicators(areas.of_row, len(areas.ids))
        shared: dict[str, Any] = {"scale": self.scale, "prior": self.prior}
        if self.neighbours is not None:
            contrasts, parts = _contrasts(self.neighbours), self.neighbours.parts
            shared |= {"contrasts": contrasts, "parts": parts}
            if self.scaled:
                owner = contrasts.indices[contrasts.indptr[:-1]]
                shared["sd"] = np.r_[typical_variances(self.neighbours), 1.0][parts[owner]] ** -0.5
        return Effect(self.name, design, "area", areas.ids, **shared)


def bym2(spatial: Floats, local: Floats) -> dict[str, Floats]:
    """BYM2's own parameters, from the SDs of its two parts."""
    total = np.hypot(spatial, local)
    return {"area_sd": total, "spatial_share": (spatial / total) ** 2}


@lru_cache(maxsize=4)
def typical_variances(neighbours: Neighbours) -> Floats:
    """For each connected part, the geometric mean of its areas' variances under a unit ICAR."""
    contrasts, parts = _contrasts(neighbours), neighbours.parts
    precision = sparse.csr_array(contrasts.T @ contrasts)
    members = (np.flatnonzero(parts == part) for part in range(parts.max() + 1))
    return np.array([np.exp(np.log(_variances(precision[m][:, m])).mean()) for m in members])


def _variances(precision: sparse.csr_array) -> Floats:
    """The diagonal of the pseudo-inverse: tie the first area to zero, and then centre."""
    size = precision.shape[0]
    solve = splu(sparse.csc_array(precision + sparse.diags_array(np.eye(1, size)[0]))).solve
    blocks = (np.eye(size, min(256, size - first), -first) for first in range(0, size, 256))
    diagonal = np.concatenate([(solve(block) * block).sum(axis=0) for block in blocks])
    with_mean = solve(np.full(size, 1 / size))
    return diagonal - 2 * with_mean + with_mean.mean()


def _contrasts(neighbours: Neighbours) -> sparse.csr_array:
    """The difference across each border, and each island's own value."""
    pairs: Integers = np.array(neighbours.edges, dtype=int).reshape(-1, 2)
    identity = sparse.eye_array(len(neighbours.ids), format="csr")
    differences = identity[pairs[:, 0]] - identity[pairs[:, 1]]
    return sparse.csr_array(sparse.vstack([differences, identity[neighbours.parts < 0]]))
