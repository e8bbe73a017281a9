"""From a log density written forwards in PyTensor to a kernel that the samplers can call.

Its data are inputs and not constants, so one compilation serves every table. This module is
imported only to compile: once the machine code is on disk, a fit builds no graph.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Constant, Op, Type, graph_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.link.numba.dispatch import numba_funcify

from undercount.inference import whitening
from undercount.inference.compiler.arrays import Writer
from undercount.inference.compiler.program import simplified, write_graph
from undercount.inference.kernel import on_disk
from undercount.inference.whitening import System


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


def apart(function: Callable[[Any], list[Any]], x: Any) -> list[Any]:
    """`function(x)` as one operation, which PyTensor compiles. It may hold any of PyMC."""
    inner = x.type()
    outputs = function(inner)
    shared = [leaf for leaf in graph_inputs(outputs) if isinstance(leaf, SharedVariable)]
    fixed = {leaf: leaf.type.filter_variable(pt.constant(leaf.get_value())) for leaf in shared}
    whole = OpFromGraph([inner], graph_replace(outputs, fixed), on_unused_input="ignore")
    return list(whole.make_node(x).outputs)


def as_kernel(density: Callable[[Any, Any], tuple[Any, Any]], data: Any) -> Any:
    """`density(x, data)` returns the log density and a record. Its gradient is derived here."""
    x, symbols = pt.dvector("x"), _map(data, lambda kind, _: kind())
    with pytensor.config.change_flags(floatX="float64"):
        value, record = density(x, symbols)
        graph = simplified([value, pt.grad(value, x), record])

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, given = Writer(context, builder), list(zip(signature.args, arguments, strict=True))
        leaves = dict(_leaves(code, symbols, *given[2])) | {x: code.from_numba(*given[0])}
        found = code.empty([], "float64")
        inputs = {variable: leaves[variable] for variable in graph.inputs}
        write_graph(code, graph, inputs, [found, code.from_numba(*given[1]), leaves[symbols.record]])
        return code.get(found)

    @intrinsic
    def evaluate(_: Any, x: Any, gradient: Any, data: Any) -> Any:
        return numba.float64(x, gradient, data), write

    # A compilation is already under way, and has not heard of this function.
    cpu_target.typing_context.refresh()
    return evaluate


def _map(data: Any, convert: Callable[[Any, Any], Any]) -> Any:
    if data is None:
        return None
    if isinstance(data, System):
        return convert(_SystemType(), data)
    if isinstance(data, tuple):
        return type(data)(*(_map(item, convert) for item in data))
    return convert(pt.TensorType(np.asarray(data).dtype, (None,) * np.ndim(data)), data)


def _leaves(code: Writer, symbols: Any, kind: Any, value: Any) -> Iterator[tuple[Any, Any]]:
    """Each of PyTensor's variables, with the part of numba's data that it stands for."""
    if isinstance(symbols, tuple):
        for k, item in enumerate(symbols):
            yield from _leaves(code, item, kind[k], code.builder.extract_value(value, k))
    elif isinstance(kind, numba.types.Array):
        yield symbols, code.from_numba(kind, value)
    else:
        yield symbols, (kind, value)
