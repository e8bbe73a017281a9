"""Run nutpie's NUTS on a compiled density, or on a PyMC model."""

import os
import time
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
import pyarrow
from numpy.typing import NDArray

from undercount.errors import InputError
from undercount.inference.density import Density, Floats
from undercount.inference.switching import switching_chains

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

# The replicate runner lowers this to 1: its workers already fill the machine.
default_cores = ContextVar("default_cores", default=os.cpu_count() or 1)


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How long to sample. `draws` and `tune` are per chain; `cores` never changes the draws."""

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    cores: int | None = None
    target_accept: float = 0.85
    # A fit that fails its checks is run again, longer and with smaller steps, this many times.
    retries: int = 1

    def __post_init__(self) -> None:
        for name, least in {"draws": 10, "tune": 10, "chains": 1, "retries": 0}.items():
            if getattr(self, name) < least:
                raise InputError(f"{name} must be at least {least}, not {getattr(self, name)}")
        if not 0 < self.target_accept < 1:
            raise InputError(f"target_accept must be between 0 and 1, not {self.target_accept}")

    @property
    def threads(self) -> int:
        return min(self.chains, self.cores or default_cores.get())


@dataclass(frozen=True)
class Chains:
    """Draws in the sampler's coordinates, as (chain, draw, coordinate), with its statistics."""

    points: Floats
    stats: dict[str, NDArray[Any]] = field(default_factory=dict)
    seconds: float = 0.0


def sample(
    density: Density, sampling: Sampling, rng: np.random.Generator, **options: Any
) -> Chains:
    """Draw from a density. `options` go to `nutpie.sample`, such as `adaptation="low_rank"`."""
    if density.switches:
        return Chains(*switching_chains(density, sampling, rng))
    import nutpie

    model = _as_nutpie_model(density)
    started = time.perf_counter()
    running = nutpie.sample(
        model, **_settings(sampling, rng), return_raw_trace=True, blocking=False, **options
    )
    try:
        # A blocking call would answer Ctrl-C with a short trace, as if nothing had happened.
        draws, stats = running.wait().get_arrow_trace()
    except KeyboardInterrupt:
        running.cancel()
        raise

    def kept(batches: list[Any], name: str) -> NDArray[Any]:
        columns = (pyarrow.array(batch.column(name))[-sampling.draws :] for batch in batches)
        flat = (column.flatten() if name == "x" else column for column in columns)
        return np.stack([np.asarray(column.to_numpy(zero_copy_only=False)) for column in flat])

    return Chains(
        kept(draws, "x").reshape(sampling.chains, sampling.draws, -1),
        {name: kept(stats, name) for name in ("diverging", "n_steps", "step_size", "energy")},
        time.perf_counter() - started,
    )


def sample_pymc(model: "pm.Model", *, seed: int = 0, **sampling: Any) -> "xr.DataTree":
    """Sample a PyMC model as it is written. `attrs["sampling_seconds"]` leaves out compiling."""
    import nutpie

    built = nutpie.compile_pymc_model(model)
    started = time.perf_counter()
    trace = nutpie.sample(built, **_settings(Sampling(**sampling), np.random.default_rng(seed)))
    trace.attrs["sampling_seconds"] = time.perf_counter() - started
    return trace


def _settings(sampling: Sampling, rng: np.random.Generator) -> dict[str, Any]:
    return {
        "draws": sampling.draws,
        "tune": sampling.tune,
        "chains": sampling.chains,
        "cores": sampling.threads,
        "target_accept": sampling.target_accept,
        "seed": int(rng.integers(2**62)),
        "save_warmup": False,
        "progress_bar": False,
    }


def _as_nutpie_model(density: Density) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    size = len(density.start)
    callback, packed = density.callback()

    def initial_point(seed: int) -> Floats:
        return density.start + density.jitter * np.random.default_rng(seed).uniform(-1, 1, size)

    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=callback,
        compiled_expand_func=_identity_callback(),
        initial_point_func=initial_point,
        shared_data={},
        shared_var_keys={},
        user_data=packed,
        n_expanded=size,
        shape_info=(["x"], [slice(0, size)], [(size,)]),
        logp_func=density,
        expand_func=None,
        _n_dim=size,
        _shapes={"x": (size,)},
        _coords={},
    )


@cache
def _identity_callback() -> Any:
    doubles = numba.types.CPointer(numba.float64)
    signature = numba.int64(numba.uint64, numba.uint64, doubles, doubles, numba.types.voidptr)
    return numba.cfunc(signature, cache=True)(_copy_point)


def _copy_point(size: Any, _: Any, x: Any, out: Any, packed: Any) -> int:
    for index in range(size):
        out[index] = x[index]
    return 0
