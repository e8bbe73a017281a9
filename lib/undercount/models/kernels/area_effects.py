"""A published model's spatial and unstructured area effects, either of which may be empty.

The spatial effect is guessed with the unstructured one integrated out, and the unstructured one
given the spatial one. `terms.field` explains the guess.
"""

from typing import Any, NamedTuple

import numpy as np

from undercount.core.arrays import Floats, Integers
from undercount.core.neighbours import Areas
from undercount.models.kernels.gaussian_guess import Working
from undercount.models.terms.field import Field, sums
from undercount.models.terms.scales import Scales


class AreaEffects(NamedTuple):
    """The coordinates are the field's, and then the local SD's and its areas'."""

    field: Field
    local_scale: Scales
    of_row: Any
    # A zero for each area; and how many coordinates the field has, and how many areas each effect.
    zeros: Any
    sizes: Integers

    def start(self, sd: float) -> Floats:
        local = self.local_scale.coordinates(sd)
        return np.r_[self.field.start(sd), local, np.zeros(self.sizes[2])]

    def at_rows(self, x: Any, weight: Any, response: Any) -> tuple[Any, Any, list[Any]]:
        """In PyTensor: each row's effect, the log prior with its Jacobian, and a record.

        The counts observe the effect at each row as `response`, with precision `weight`.
        """
        import pytensor.tensor as pt

        first, mapped, own = (self.sizes[k] for k in range(3))
        weight, pull = (sums(row, self.of_row, self.zeros) for row in (weight, weight * response))
        log_sd, density = self.local_scale.logs(x[first:][:1])
        sd = pt.exp(log_sd).sum()
        shrink = 1 / (1 + sd**2 * weight)
        guess = (shrink * weight)[:mapped], (shrink * pull)[:mapped]
        spatial_sd, spatial, prior = self.field.effect(x[:first], *guess)
        total = self.zeros[:mapped].inc(spatial)
        mean, variance = (sd * shrink * (pull - weight * total))[:own], shrink[:own]
        unit = mean + pt.sqrt(variance) * x[first + 1 :]
        density += prior + 0.5 * (pt.log(variance) - unit**2).sum()
        record = [spatial_sd, spatial, pt.exp(log_sd), sd * unit]
        return total[:own].inc(sd * unit)[self.of_row], density, record


def effects_of(model: Any, areas: Areas, guess: Working) -> AreaEffects:
    size, resolution = len(areas.ids), guess.resolution(areas.of_row)
    mapped, local = model.neighbours is not None, bool(model.unstructured)
    return AreaEffects(
        Field.of(model.neighbours, model.spatial_prior, 2 * resolution),
        Scales.of([model.unstructured_prior] * local, 0, resolution),
        areas.of_row.astype(np.uint32),
        np.zeros(size),
        np.array([(size + 1) * mapped, size * mapped, size * local]),
    )
