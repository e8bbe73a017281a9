"""Standard deviations as a sampler sees them: `(knee · softplus(x)) ** power`.

That is logarithmic below the knee and linear above it. On a plain log scale these posteriors have
a long tail on one side and a wall on the other, which slows the sampler and makes it diverge. The
wall of a half-normal prior is at large values, and that of a Gamma precision at small ones.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from undercount.core.arrays import Floats
from undercount.models.terms.priors import ScalePrior


class Scales(NamedTuple):
    knee: Floats
    power: Floats
    # A column of `ScalePrior.coefficients` for each.
    prior: Floats

    @classmethod
    def of(
        cls, priors: Sequence[ScalePrior | None], ranks: Any = 0, resolution: float = np.inf
    ) -> "Scales":
        """Each is the SD of `rank` normals. The counts would not show one below `resolution`."""
        prior = np.array([p.coefficients() if p else (0.0,) * 3 for p in priors]).reshape(-1, 3)
        prior[:, 0] -= ranks
        power = np.array([-1.0 if p and p.family != "half-normal" else 1.0 for p in priors])
        return cls(np.array([_knee(p, resolution) for p in priors]), power, prior.T.copy())

    def coordinates(self, sd: Any) -> Floats:
        softplus = sd**self.power / self.knee
        return softplus + np.log(-np.expm1(-softplus))

    def logs(self, x: Any, less: Any = 0.0) -> tuple[Any, Any]:
        """In PyTensor: their logs, `less` something, and their log prior with its Jacobian."""
        import pytensor.tensor as pt

        softplus = pt.softplus(x)
        logs = self.power * pt.log(self.knee * softplus) - less
        variance = pt.exp(2 * logs)
        density = self.prior[0] * logs - self.prior[1] * variance - self.prior[2] / variance
        return logs, (density + x - softplus - pt.log(softplus)).sum()


def _knee(prior: ScalePrior | None, resolution: float) -> float:
    if prior is None:
        return 0.1
    if prior.family == "half-normal":
        return min(resolution, prior.first / 3)
    return 0.25 / prior.second**0.5
