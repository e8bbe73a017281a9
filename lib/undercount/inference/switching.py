"""Hamiltonian Monte Carlo with Metropolis flips, for densities that have binary coordinates.

NUTS cannot move such a coordinate, and summing it out leaves a spike beside a slab, between which
NUTS does not cross. Each iteration here runs one trajectory and then offers to flip the switches.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np

from undercount.inference.density import Density, Floats, cached, compiled

if TYPE_CHECKING:
    from undercount.inference.sampling import Sampling

DIVERGENT_ENERGY = 1000.0
MOST_STEPS = 256


def switching_chains(
    density: Density, sampling: "Sampling", rng: np.random.Generator
) -> tuple[Floats, dict[str, Any], float]:
    callback, packed = density.callback()
    free = len(density.start) - density.switches

    def run(stream: np.random.Generator) -> tuple[Floats, Floats]:
        start = density.start.copy()
        start[:free] += density.jitter * stream.uniform(-1, 1, free)
        start[free:] = stream.integers(2, size=density.switches)
        settings = (sampling.tune, sampling.draws, sampling.target_accept)
        return _chain(callback.ctypes, packed, start, free, *settings, stream)

    started = time.perf_counter()
    with ThreadPoolExecutor(sampling.threads) as pool:
        points, stats = map(np.stack, zip(*pool.map(run, rng.spawn(sampling.chains)), strict=True))
    named = {"diverging": stats[..., 0] > 0, "n_steps": stats[..., 1], "step_size": stats[..., 2]}
    return points, named, time.perf_counter() - started


@compiled
def _at(callback: Any, packed: Any, x: Floats, gradient: Floats, value: Floats) -> float:
    failed = callback(len(x), x.ctypes, gradient.ctypes, value.ctypes, packed.ctypes)
    return -np.inf if failed else value[0]


@cached
def _chain(
    callback: Any,
    packed: Any,
    x: Floats,
    free: int,
    tune: int,
    draws: int,
    target_accept: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    size = len(x)
    points, stats = np.empty((draws, size)), np.empty((draws, 3))
    gradient, proposal, slope = np.empty(size), np.empty(size), np.empty(size)
    value, momentum, scale = np.empty(1), np.empty(free), np.ones(free)
    mean, spread, seen = np.zeros(free), np.zeros(free), 0
    step, length, since_reset, reach = 0.05, 2.0, 0, 0.0
    density = _at(callback, packed, x, gradient, value)
    for iteration in range(tune + draws):
        # A random length and step keep trajectories from resonating with any one direction.
        steps = min(int(length * (0.3 + 0.9 * rng.random()) / step) + 1, MOST_STEPS)
        stride = step * (0.6 + 0.6 * rng.random())
        energy = -density
        for i in range(free):
            momentum[i] = rng.standard_normal()
            energy += 0.5 * momentum[i] ** 2
        for i in range(size):
            proposal[i], slope[i] = x[i], gradient[i]
        proposed, error, outward = density, 0.0, 0.0
        for _ in range(steps):
            for i in range(free):
                momentum[i] += 0.5 * stride * scale[i] * slope[i]
                proposal[i] += stride * scale[i] * momentum[i]
            proposed = _at(callback, packed, proposal, slope, value)
            error, outward = -proposed - energy, 0.0
            for i in range(free):
                momentum[i] += 0.5 * stride * scale[i] * slope[i]
                error += 0.5 * momentum[i] ** 2
                outward += (proposal[i] - x[i]) / scale[i] * momentum[i]
            if not error < DIVERGENT_ENERGY:
                break
        diverged = not error < DIVERGENT_ENERGY
        acceptance = 0.0 if diverged else min(1.0, np.exp(-error))
        if rng.random() < acceptance:
            x, proposal, gradient, slope, density = proposal, x, slope, gradient, proposed

        # Each switch alone, then two at once, which lets one covariate stand in for another.
        for turn in range(size - free + 1):
            first = second = free + turn
            if first == size:
                first = free + int(rng.random() * (size - free))
                second = free + int(rng.random() * (size - free))
            for i in range(size):
                proposal[i] = 1 - x[i] if i in (first, second) else x[i]
            proposed = _at(callback, packed, proposal, slope, value)
            if np.log(rng.random()) < proposed - density:
                x, proposal, gradient, slope, density = proposal, x, slope, gradient, proposed

        if iteration >= tune:
            kept = iteration - tune
            for i in range(size):
                points[kept, i] = x[i]
            stats[kept, 0], stats[kept, 1], stats[kept, 2] = diverged, steps, stride
            continue
        since_reset += 1
        step *= np.exp((acceptance - target_accept) * 1.5 / since_reset**0.6)
        if not diverged:
            # Lengthen trajectories that mostly end still moving away from where they began.
            reach = 0.9 * reach + 0.1 * np.sign(outward)
            length = min(max(length * np.exp(0.05 * (reach - 0.3)), 1.5), 12.0)
        seen += 1
        for i in range(free):
            offset = x[i] - mean[i]
            mean[i] += offset / seen
            spread[i] += offset * (x[i] - mean[i])
        if iteration in (tune // 8, tune // 3, 3 * tune // 4):
            for i in range(free):
                scale[i] = np.sqrt((spread[i] + 5 * scale[i] ** 2) / (seen + 5))
                mean[i] = spread[i] = 0.0
            seen, since_reset = 0, 3
    return points, stats
