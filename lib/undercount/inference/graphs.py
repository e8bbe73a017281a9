"""From a log density written forwards in PyTensor to a kernel that the samplers can call.

Its data are inputs and not constants, so one compilation serves every table. This module is
imported only to compile: once the machine code is on disk, a fit builds no graph.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Constant, Op, Type
from pytensor.graph.traversal import graph_inputs
from pytensor.link.numba.dispatch import numba_funcify

from undercount.inference import whitening
from undercount.inference.kernel import inlined, on_disk
from undercount.inference.numerics import append
from undercount.inference.whitening import System

_KERNEL = """
def kernel(x, gradient, data):
    value, slopes, record = graph({arguments})
    append(gradient, 0, slopes)
    append(data.record, 0, record[: len(data.record)])
    return value.item()
"""


class _SystemConstant(Constant):
    def signature(self) -> tuple[int]:
        return (id(self.data),)

    def __str__(self) -> str:
        return "system"


class _SystemType(Type):
    """A `System`, which PyTensor passes along and does not look into."""

    __props__ = ()
    constant_type = _SystemConstant

    def filter(self, data: Any, strict: bool = False, allow_downcast: Any = None) -> Any:
        return data


class _Compiled(Op):
    __props__ = ()
    function: Any

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        for slot, value in zip(outputs, type(self).function(*inputs), strict=True):
            slot[0] = value

    def do_constant_folding(self, fgraph: Any, node: Apply) -> bool:
        return False


class _Backward(_Compiled):
    function = on_disk(whitening.backward)

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, [pt.dvector() for _ in range(3)])


class _Forward(_Compiled):
    function = on_disk(whitening.forward)

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, [*(pt.dvector() for _ in range(4)), pt.dmatrix()])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False] * 5, *[[True] * 5] * 3]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        given = [
            output.zeros_like() if isinstance(slope.type, DisconnectedType) else slope
            for output, slope in zip(outputs[:3], cotangents, strict=False)
        ]
        slopes = _Backward().make_node(*inputs[:3], *outputs[3:], *given).outputs
        return [DisconnectedType()(), *slopes]


@numba_funcify.register(_Compiled)
def _in_numba(op: _Compiled, **_: Any) -> Any:
    return type(op).function


def whiten(system: Any, weights: Any, response: Any, z: Any) -> tuple[Any, Any, Any]:
    """The unknowns, the design times them, and the log Jacobian. See `whitening`."""
    outputs: Any = _Forward().make_node(system, weights, response, z).outputs
    return outputs[0], outputs[1], outputs[2][0]


def as_constants(data: Any) -> Any:
    """A NamedTuple of data with PyTensor constants in place of its arrays."""
    return _map(data, lambda kind, value: kind.make_constant(value))


def as_kernel(density: Callable[[Any, Any], tuple[Any, Any]], data: Any) -> Any:
    """`density(x, data)` returns the log density and a record. Its gradient is derived here."""
    x, symbols = pt.dvector("x"), _map(data, lambda kind, _: kind())
    with pytensor.config.change_flags(floatX="float64", numba__fastmath=False):
        value, record = density(x, symbols)
        outputs: Any = [value, pt.grad(value, x), record]
        needed = set(graph_inputs(outputs))
        inputs = {path: leaf for path, leaf in _leaves(symbols, "data") if leaf in needed}
        results: Any = [pytensor.Out(output, borrow=True) for output in outputs]
        function = pytensor.function([x, *inputs.values()], results, mode="NUMBA")
    # numba cannot unpack a nested tuple into arguments, so the call is spelled out.
    graph, arguments = function.vm.jit_fn, ["x", *inputs]
    # PyTensor caches a graph without `whiten` behind `*args`, which numba cannot inline.
    if (names := list(inspect.signature(graph.py_func).parameters)) != ["args"]:
        # A call of more than 30 arguments can be inlined only if they are named.
        graph, arguments = (
            inlined(graph.py_func),
            list(map("=".join, zip(names, arguments, strict=True))),
        )
    namespace = {"graph": graph, "append": append, "__name__": __package__}
    exec(_KERNEL.format(arguments=", ".join(arguments)), namespace)
    return namespace["kernel"]


def _map(data: Any, convert: Callable[[Any, Any], Any]) -> Any:
    if data is None:
        return None
    if isinstance(data, System):
        return convert(_SystemType(), data)
    if isinstance(data, tuple):
        return type(data)(*(_map(item, convert) for item in data))
    return convert(pt.TensorType(np.asarray(data).dtype, (None,) * np.ndim(data)), data)


def _leaves(symbols: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(symbols, tuple):
        for name, item in symbols._asdict().items():  # type: ignore[attr-defined]
            yield from _leaves(item, f"{path}.{name}")
    else:
        yield path, symbols
