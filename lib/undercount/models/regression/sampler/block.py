"""Several effects as one sparse regression, from which a density takes its coordinates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from undercount.core.arrays import Floats, Integers
from undercount.inference.whitening import System, build_system
from undercount.models.terms.effect import Effect


class Block(NamedTuple):
    """The system's rows are the table's, any of a guess, and the prior's."""

    system: System
    mean: Floats
    log_sd: Floats
    # Positions among the logs of the scales, which are followed by the switches and by a zero.
    scale: Integers
    own_scale: Integers


def joint_design(effects: Sequence[Effect]) -> sparse.csr_array:
    return sparse.hstack([effect.design for effect in effects], format="csr")


def block_of(
    effects: Sequence[Effect], scales: Sequence[str], switches: int = 0, guess: Any = None
) -> Block:
    """With the rows of a `guess`, the table's own rows carry no weight."""
    nothing = len(scales) + switches
    contrasts, mean, sd, scale, own_scale = [], [], [], [], []
    for effect in effects:
        rows = sparse.eye_array(effect.size) if effect.contrasts is None else effect.contrasts
        each, at = np.ones(rows.shape[0], int), np.arange(rows.shape[0])
        choice = effect.selection
        contrasts.append(rows)
        mean.append(float(effect.mean) * each)
        sd.append(each * (choice.spike_variance**0.5 if choice else effect.sd))
        scale.append(each * (scales.index(effect.scale) if effect.scale else nothing))
        if effect.tails:
            own_scale.append(scales.index(f"{effect.scale} 0") + at)
        else:
            own_scale.append(len(scales) + at if choice else nothing * each)
    design, guessed = joint_design(effects), [] if guess is None else [guess]
    whole = sparse.vstack([design, *guessed, sparse.block_diag(contrasts)], format="csr")
    weighed = np.arange(whole.shape[0]) >= design.shape[0] * len(guessed)
    sums = sparse.block_diag([effect.sums for effect in effects], format="csr")
    flat = map(np.concatenate, (mean, sd, scale, own_scale))
    block = Block(build_system(whole, sums, weighed), *flat)
    return block._replace(log_sd=np.log(block.log_sd))


def whitened(block: Any, logs: Any, weights: Any, responses: Any, z: Any) -> tuple[Any, Any, Any]:
    """In PyTensor: the effects, the design times them, and their log prior with its Jacobian."""
    import pytensor.tensor as pt

    from undercount.inference.graphs import whiten

    precision = pt.exp(-2 * (block.log_sd + logs[block.scale] + logs[block.own_scale]))
    rows = pt.concatenate([*weights, precision]), pt.concatenate([*responses, block.mean])
    found, fitted, log_jacobian = whiten(block.system, *rows, z)
    contrasts = fitted[-block.mean.shape[0] :] - block.mean
    return found, fitted, log_jacobian - 0.5 * (precision * contrasts**2).sum()
