"""The distribution of recorded counts at some draws, given each row's mean."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from undercount.core.arrays import Floats
from undercount.models.terms.prior_draws import poisson_draws
from undercount.models.terms.row_noise import OUTLIER_SHAPE, multipliers_of

_LARGEST = 1e15


@dataclass(frozen=True)
class CountDistribution:
    """Poisson, or negative binomial with a `size`, of which a share of `outliers` is far wider.

    Both broadcast against the means, whose first axis is the draw.
    """

    size: Floats | None = None
    outliers: Floats | None = None

    def at_most(self, count: Floats, mean: Floats) -> Floats:
        after = np.clip(count, 0, _LARGEST) + 1
        if self.size is None:
            chance = special.gammaincc(after, mean)
        else:
            chance = self._mixed(lambda size: special.betainc(size, after, size / (size + mean)))
        return np.where(count < 0, 0.0, chance)

    def zero_chance(self, mean: Floats) -> Floats:
        if self.size is None:
            return np.exp(-mean)
        return self._mixed(lambda size: np.exp(-size * np.log1p(mean / size)))

    def precision(self, mean: Floats) -> Floats:
        """One over the variance with which an ordinary row measures the log of its mean."""
        return mean if self.size is None else mean / (1 + mean / self.size)

    def draw(self, mean: Floats, rng: np.random.Generator) -> NDArray[np.int64]:
        return poisson_draws(mean * multipliers_of(self.size, self.outliers, mean.shape, rng), rng)

    def _mixed(self, chance: Callable[..., Floats]) -> Floats:
        ordinary = chance(self.size)
        if self.outliers is None:
            return ordinary
        return ordinary + self.outliers * (chance(OUTLIER_SHAPE) - ordinary)
