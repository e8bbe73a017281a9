"""Standard deviations as a density in PyTensor sees them: `(knee · softplus(x)) ** power`.

That is logarithmic below the knee, and linear on the side of the prior's wall.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from undercount.core.arrays import Floats
from undercount.models.terms.priors import ScalePrior


def scale_fields(priors: Sequence[ScalePrior | None], ranks: Sequence[int]) -> dict[str, Floats]:
    """The fields of a density's data that `scale_logs` reads. Each scale has `rank` normals."""
    prior = np.array([p.coefficients() if p else (0.0,) * 3 for p in priors]).reshape(-1, 3)
    prior[:, 0] -= ranks
    return {
        "knee": np.array([_knee(p) for p in priors]),
        "power": np.array([-1.0 if p and p.family != "half-normal" else 1.0 for p in priors]),
        "scale_prior": prior.T.copy(),
    }


def scale_logs(x: Any, data: Any, less: Any = None) -> tuple[Any, Any]:
    """The logs of the scales, `less` something if given, and their log prior with its Jacobian."""
    import pytensor.tensor as pt

    softplus = pt.softplus(x)
    logs = data.power * pt.log(data.knee * softplus)
    if less is not None:
        logs -= less
    variance, prior = pt.exp(2 * logs), data.scale_prior
    density = prior[0] * logs - prior[1] * variance - prior[2] / variance
    return logs, (density + x - softplus - pt.log(softplus)).sum()


def _knee(prior: ScalePrior | None) -> float:
    if prior is None:
        return 0.1
    return prior.first / 3 if prior.family == "half-normal" else 0.25 / prior.second**0.5
