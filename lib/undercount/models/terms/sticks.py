"""The clusters' reporting probabilities as a sampler sees them: a stick, broken at each cluster."""

from typing import Any, NamedTuple

import numpy as np

from undercount.core.arrays import Floats, Integers


class Sticks(NamedTuple):
    """A stick's Beta variable is 1 − exp(−depth). Without clusters, every row is complete."""

    # Rows α, ν, lower and upper.
    priors: Floats
    # Whether each stick, by row, is broken off before each cluster, by column.
    reaches: Floats
    cluster: Integers

    @classmethod
    def of(cls, clusters: Any, rows: int) -> "Sticks":
        if not clusters:
            return cls(np.empty((4, 0)), np.empty((0, 1)), np.zeros(rows, np.int64))
        reaches = np.triu(np.ones((len(clusters.names),) * 2))
        return cls(clusters.sticks, reaches, clusters.of_row.astype(np.int64))

    def broken(self, log_depth: Any) -> tuple[Any, Any, Any]:
        """In PyTensor: the step down in log π at each cluster, each row's log π, and the prior."""
        import pytensor.tensor as pt

        alpha, nu, lower, upper = (self.priors[k] for k in range(4))
        depth = pt.exp(log_depth)
        kept = pt.log(1 - upper + (upper - lower) * pt.exp(-depth))
        prior = (alpha - 1) * pt.log(-pt.expm1(-depth)) - nu * depth + log_depth
        return -kept, (kept @ self.reaches)[self.cluster], prior.sum()
