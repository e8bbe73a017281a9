"""A log density written for numba, compiled once into the C callback that samplers call.

A kernel is `kernel(x, gradient, data) -> float`: it returns the log density at `x` and fills
`gradient`, which arrives zeroed. `data` is a NamedTuple of arrays, numbers and other NamedTuples.
Its values travel by pointer, so new data, sizes and prior constants need no new compilation.
"""

import hashlib
import inspect
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import count, islice
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.cgutils import intp_t
from numba.core.dispatcher import Dispatcher
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from undercount.core.arrays import Floats
from undercount.inference.progress import COMPILING, stage

# No fastmath: it would let the last bits, and so the draws of a seed, depend on which compiled
# copy of a function a process happened to load first.
_OPTIONS: Any = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


class _Inner(CPUDispatcher):
    """Compiled without the glue that calls from Python need, which is slow to build."""

    @cached_property
    def _for_python(self) -> Any:
        return numba.njit(**_OPTIONS)(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)


def compiled(function: Callable[..., Any]) -> Any:
    """Mark a kernel, or a function that compiled code calls."""
    return _Inner(function, targetoptions=_OPTIONS | {"nopython": True, "no_cpython_wrapper": True})


def inlined(function: Callable[..., Any]) -> Any:
    """Mark a function to be compiled only as a part of its callers, such as a very short loop."""
    return numba.njit(inline="always", **_OPTIONS)(function)


_DOUBLES = numba.types.CPointer(numba.float64)
_CALLBACK = numba.int64(numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES, numba.types.voidptr)


@dataclass(frozen=True)
class Deferred:
    """A kernel that is costly to build, so `build()` is called only if it must be compiled.

    `identity` is a text that says all that the machine code depends on. If it is any other object,
    nothing is kept on disk.
    """

    identity: str | object
    build: Callable[[], Any] = field(compare=False)


@dataclass(frozen=True)
class Density:
    """A kernel, its data, and a point near the posterior's bulk. Chains start within `jitter`.

    The last `switches` coordinates are 0 or 1, and have no gradient. The first `shared` are those
    that all the others depend on, which may need longer trajectories.
    """

    kernel: Any
    data: tuple[Any, ...]
    start: Floats
    jitter: float = 1.0
    switches: int = 0
    shared: int = 0

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        """The log density and its gradient, through the very code that a sampler runs."""
        return self.bound()(x)

    def bound(self) -> Callable[[Floats], tuple[float, Floats]]:
        """The same, for many calls. It sees changes that are made in place to the data's arrays."""
        callback, packed = self.callback()
        as_doubles = callback.ctypes.argtypes[1]

        def evaluate(x: Floats, _keeps_data_alive: Density = self) -> tuple[float, Floats]:
            x = np.ascontiguousarray(x, dtype=float)
            value, gradient = np.empty(1), np.empty_like(x)
            pointers = (array.ctypes.data_as(as_doubles) for array in (x, gradient, value))
            callback.ctypes(len(x), *pointers, packed.ctypes.data)
            return float(value[0]), gradient

        return evaluate

    def record(self, points: Floats, width: int) -> Floats:
        """What the kernel writes to `data.record` at each (chain, draw) point.

        That field is empty during sampling. Given room, a kernel fills it with the model's own
        parameters and may return early, so the change of coordinates is written only once.
        """
        slot = np.empty(width)
        recording = replace(self, data=self.data._replace(record=slot))  # type: ignore[attr-defined]
        callback, packed = recording.callback()
        flat = np.ascontiguousarray(points).reshape(-1, points.shape[-1])
        return _record(callback.ctypes, packed, flat, slot).reshape(*points.shape[:-1], width)

    def record_in_place(self, points: Floats) -> None:
        """Overwrite each point with its record. For a large map, a copy would be a gigabyte."""
        for chain in points:
            for block in np.array_split(chain, 1 + chain.size // 500_000):
                block[:] = self.record(block, block.shape[-1])

    def callback(self) -> tuple[Any, NDArray[np.uint64]]:
        """The C function, and the block of memory to pass it, valid while this object lives."""
        packed = np.array(list(_words(self.data)), dtype=np.uint64)
        with stage(COMPILING):
            return _specialised(self.kernel, numba.typeof(self.data)), packed


@cache
def on_disk(function: Callable[..., Any]) -> Any:
    """A function compiled so that its machine code is kept on disk.

    Unlike numba's own cache, this one notices a change in a callee that lives in another file.
    """
    copy = _renamed(function, function.__globals__, _fingerprint(function))
    return numba.njit(cache=True, **_OPTIONS)(copy)


def cached(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that Python calls. It is compiled `on_disk` at its first call."""

    def call(*arguments: Any) -> Any:
        return on_disk(function)(*arguments)

    return call


@cached
def _record(callback: Any, packed: Any, points: Floats, slot: Floats) -> Floats:
    rows, gradient, value = (
        np.empty((len(points), len(slot))),
        np.empty_like(points[0]),
        np.empty(1),
    )
    for row in range(len(points)):
        callback(len(gradient), points[row].ctypes, gradient.ctypes, value.ctypes, packed.ctypes)
        for i in range(len(slot)):
            rows[row, i] = slot[i]
    return rows


def _fingerprint(function: Any) -> str:
    """A hash of the files that hold a function and every compiled function that it can reach."""
    seen, waiting = set(), [getattr(function, "py_func", function)]
    while waiting:
        current = waiting.pop()
        if current not in seen:
            seen.add(current)
            named = (current.__globals__.get(name) for name in current.__code__.co_names)
            waiting += [item.py_func for item in named if isinstance(item, Dispatcher)]
    files = sorted({Path(inspect.getfile(item)) for item in seen} | {Path(__file__)})
    sources = [path.read_bytes() if path.is_file() else np.random.bytes(16) for path in files]
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


def _renamed(function: Any, namespace: dict[str, Any], suffix: str) -> Any:
    # numba names a cache file after the function, so the suffix keeps variants apart.
    copy = types.FunctionType(function.__code__, namespace, function.__name__)
    copy.__qualname__ = f"{function.__qualname__}_{suffix}"
    return copy


class _Names(dict[str, Any]):
    """A template's globals. numba asks for `_KERNEL` only if it finds no machine code on disk."""

    def __missing__(self, name: str) -> Any:
        if name != "_KERNEL":
            raise KeyError(name)
        kernel = self["_SOURCE"]
        # Called and not inlined, a kernel would pass through LLVM twice.
        self[name] = kernel.build() if isinstance(kernel, Deferred) else inlined(kernel.py_func)
        return self[name]


@cache
def _specialised(kernel: Any, kind: Any) -> Any:
    if isinstance(kernel, Deferred):
        identity = kernel.identity
    else:
        identity = f"{kernel.__module__}.{kernel.__name__} {_fingerprint(kernel)}"
    name = hashlib.sha256(f"{identity} {kind} {kind.types}".encode()).hexdigest()[:16]
    names = _Names(globals(), _SOURCE=kernel, _KIND=kind)
    del names["_KERNEL"]
    function = _renamed(_evaluate, names, name)
    return numba.cfunc(_CALLBACK, cache=isinstance(identity, str), error_model="numpy")(function)


# `_specialised` binds these in a copy of the template below.
_KERNEL: Any = None
_KIND: Any = None


def _evaluate(size: Any, x: Any, gradient: Any, value: Any, packed: Any) -> int:
    slope = numba.carray(gradient, (size,))
    slope[:] = 0.0
    value[0] = _KERNEL(numba.carray(x, (size,)), slope, _load(packed, _KIND))  # type: ignore[call-arg]
    # To nutpie, a positive code is a divergent step and not a failure.
    return 0 if np.isfinite(value[0] + slope.sum()) else 1


def _words(data: Any) -> Iterator[int]:
    """The data as 64-bit words: each array's address, shape and strides, and each number."""
    if isinstance(data, tuple):
        for item in data:
            yield from _words(item)
    elif isinstance(data, np.ndarray):
        yield from (n % 2**64 for n in (data.ctypes.data, *data.shape, *data.strides))
    elif data is not None:
        yield np.array(data, float if isinstance(data, float) else np.int64).view(np.uint64).item()


@intrinsic
def _load(_: Any, pointer: Any, reference: Any) -> Any:
    """The data from their `_words`. Arrays count no references: Python keeps them alive."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = builder.bitcast(arguments[0], intp_t.as_pointer())
        words = (builder.load(builder.gep(first, [intp_t(k)])) for k in count())

        def read(kind: Any) -> Any:
            if isinstance(kind, numba.types.BaseTuple):
                return context.make_tuple(builder, kind, list(map(read, kind)))  # type: ignore[call-overload]
            if isinstance(kind, numba.types.Array):
                array = context.make_array(kind)(context, builder)
                element = context.get_data_type(kind.dtype)
                start = builder.inttoptr(next(words), element.as_pointer())
                shape, strides = (list(islice(words, kind.ndim)) for _ in range(2))
                width = intp_t(context.get_abi_sizeof(element))
                return populate_array(array, start, shape, strides, width, None)._getvalue()
            if kind == numba.none:
                return context.get_dummy_value()
            if kind == numba.float64:
                return builder.bitcast(next(words), context.get_value_type(kind))
            return context.cast(builder, next(words), numba.int64, kind)

        return read(reference.instance_type)

    return reference.instance_type(pointer, reference), generate
