"""From a log density written forwards in PyTensor to a kernel that the samplers can call.

Its data are inputs and not constants, so one compilation serves every table. This module is
imported only to compile: once the machine code is on disk, a fit builds no graph.
"""

from collections.abc import Callable
from typing import Any

import numba
import pytensor
import pytensor.tensor as pt
from numba.core.cgutils import unpack_tuple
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
    """A function for numba, which returns arrays of floats with these numbers of `axes`."""

    __props__ = ("source", "axes")

    def __init__(self, source: Callable[..., Any], axes: tuple[int, ...]) -> None:
        self.source, self.axes = source, axes

    @property
    def compiled(self) -> Any:
        return on_disk(self.source)

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=(None,) * count) for count in self.axes]
        return Apply(self, inputs, outputs)

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        for slot, value in zip(outputs, self.compiled(*inputs), strict=True):
            slot[0] = value

    def do_constant_folding(self, fgraph: Any, node: Apply) -> bool:
        return False

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False] * len(self.axes) for _ in node.inputs]


class _Whiten(_Compiled):
    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False] * 5, *[[True] * 5] * 3]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        given = [
            output.zeros_like() if isinstance(slope.type, DisconnectedType) else slope
            for output, slope in zip(outputs[:3], cotangents, strict=False)
        ]
        slopes = as_given(whitening.backward, (1, 1, 1), *inputs[:3], *outputs[3:], *given)
        return [DisconnectedType()(), *slopes]


@numba_funcify.register(_Compiled)
def _in_numba(op: _Compiled, **_: Any) -> Any:
    return op.compiled


def as_given(function: Callable[..., Any], axes: tuple[int, ...], *inputs: Any) -> Any:
    """The outputs of a function for numba. No gradient passes through them."""
    return _Compiled(function, axes).make_node(*inputs).outputs


def whiten(system: Any, weights: Any, response: Any, z: Any) -> tuple[Any, Any, Any]:
    """The unknowns, the design times them, and the log Jacobian. See `whitening`."""
    operation = _Whiten(whitening.forward, (1, 1, 1, 1, 2))
    outputs: Any = operation.make_node(system, weights, response, z).outputs
    return outputs[0], outputs[1], outputs[2][0]


def as_constants(data: Any) -> Any:
    """A NamedTuple of data with PyTensor constants in place of its arrays."""
    if isinstance(data, System):
        return _SystemType().make_constant(data)
    if isinstance(data, tuple):
        return type(data)(*map(as_constants, data))
    return pt.TensorType(data.dtype, (None,) * data.ndim).make_constant(data)


def as_one_operation(function: Callable[[Any], list[Any]], x: Any) -> list[Any]:
    """`function(x)` as one operation, which PyTensor compiles. It may hold any of PyMC."""
    inner = x.type()
    outputs = function(inner)
    shared = [leaf for leaf in graph_inputs(outputs) if isinstance(leaf, SharedVariable)]
    fixed: Any = {leaf: leaf.type.filter_variable(pt.constant(leaf.get_value())) for leaf in shared}
    whole = OpFromGraph([inner], graph_replace(outputs, fixed), on_unused_input="ignore")
    return list(whole.make_node(x).outputs)


def as_kernel(density: Callable[[Any, Any], tuple[Any, Any]]) -> Any:
    """`density(x, data)` returns the log density and a record. Its gradient is derived here."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, values = Writer(context, builder), dict[Any, Any]()
        pairs = zip(signature.args, arguments, strict=True)
        x, gradient, data = (_symbols(code, *pair, values) for pair in pairs)
        with pytensor.config.change_flags(floatX="float64", traceback__limit=0):
            value, record = density(x, data)
            graph = simplified([value, pt.grad(value, x), record])
        found = code.empty([], "float64")
        inputs = {variable: values[variable] for variable in graph.inputs}
        write_graph(code, graph, inputs, [found, values[gradient], values[data.record]])
        return code.get(found)

    @intrinsic
    def evaluate(_: Any, x: Any, gradient: Any, data: Any) -> Any:
        return numba.float64(x, gradient, data), write

    # A compilation is already under way, and has not heard of this function.
    cpu_target.typing_context.refresh()
    return evaluate


def _symbols(code: Writer, kind: Any, value: Any, values: dict[Any, Any]) -> Any:
    """numba's data with PyTensor's variables in place of its arrays, which go into `values`."""
    symbol: Any = None
    if isinstance(kind, numba.types.Array):
        symbol = pt.tensor(dtype=str(kind.dtype), shape=(None,) * kind.ndim)
        values[symbol] = code.from_numba(kind, value)
    elif getattr(kind, "instance_class", None) is System:
        symbol = _SystemType()()
        values[symbol] = kind, value
    elif kind != numba.none:
        members = zip(kind, unpack_tuple(code.builder, value), strict=True)
        symbol = kind.instance_class(*(_symbols(code, *pair, values) for pair in members))
    return symbol
