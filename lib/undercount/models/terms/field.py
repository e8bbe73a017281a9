"""An ICAR effect in cheap coordinates, which suit both rich and sparse counts.

Centred effects mix badly where the data are weak, and non-centred ones where they are strong. So
each area's is `mean + sd · z`, under a Gaussian guess at its conditional posterior. The guess needs
the `weight` (precision) of what the counts say about the effect, and their `pull` (weight × that
effect). It only chooses the coordinates: with the Jacobian the density is exact in any case.
"""

from typing import Any, NamedTuple

import numpy as np

from undercount.core.arrays import Floats
from undercount.core.neighbours import Neighbours
from undercount.models.terms.priors import ScalePrior
from undercount.models.terms.scales import Scales

_SWEEPS = 2


def sums(values: Any, by: Any, like: Any) -> Any:
    """In PyTensor: the sum of the values in each group, as an array as long as `like`."""
    return like.zeros_like()[by].inc(values)


class Field(NamedTuple):
    """The coordinates are the SD's and then the areas'. Without a map there are none."""

    scale: Scales
    # Every border, in both directions.
    edges: Any
    # An island has degree 1, and is in no part.
    degree: Floats
    # A row for each connected part, with one over the root of its size at each of its areas.
    parts: Floats

    @classmethod
    def of(
        cls, neighbours: Neighbours | None, prior: ScalePrior, resolution: float = np.inf
    ) -> "Field":
        part = neighbours.parts if neighbours else np.empty(0, int)
        edges = np.array(neighbours.edges if neighbours else (), np.uint32).reshape(-1, 2).T
        sizes = np.bincount(part[part >= 0])
        return cls(
            Scales.of([prior] * bool(neighbours), len(part) - len(sizes), resolution),
            np.ascontiguousarray(np.c_[edges, edges[::-1]]),
            np.maximum(np.bincount(edges.ravel(), minlength=len(part)), 1.0),
            (part == np.arange(len(sizes))[:, None]) / np.sqrt(sizes)[:, None],
        )

    def start(self, sd: float) -> Floats:
        return np.r_[self.scale.coordinates(sd), np.zeros(len(self.degree))]

    def effect(self, x: Any, weight: Any, pull: Any = None) -> tuple[Any, Any, Any]:
        """In PyTensor: the SD, the effects, and their log prior with its Jacobian."""
        import pytensor.tensor as pt

        def neighbours(values: Any) -> Any:
            return sums(values[self.edges[1]], self.edges[0], self.degree)

        log_sd, density = self.scale.logs(x[:1])
        precision = pt.exp(-2 * log_sd).sum()
        variance = 1 / (precision * self.degree + weight)
        effect = free = pt.sqrt(variance) * x[1:]
        if pull is not None:
            mean = variance * pull
            for _ in range(_SWEEPS):
                mean = variance * (pull + precision * neighbours(mean))
            effect = mean + free
        # Each part's mean is subtracted, so the model never sees it. It gets a prior of its own.
        drift, spread = self.parts @ free, self.parts**2 @ variance
        density += 0.5 * (pt.log(variance).sum() - (drift**2 / spread + pt.log(spread)).sum())
        effect -= self.parts @ effect @ self.parts
        bends = (effect * (self.degree * effect - neighbours(effect))).sum()
        return pt.exp(log_sd), effect, density - 0.5 * precision * bends
