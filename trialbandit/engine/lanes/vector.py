"""A numba type that holds one value for each of 16 replications.

Kernels use it like a number: `for i in vectors(): arm.score[i] = arm.s[i] / 2` is compiled to the
vector instructions that the CPU has. Left to find vectors by itself, LLVM gives up on loops over a
number of arms that is only known at run time.

A vector holds booleans, int32, int64, float32 or float64. An operation takes the later of its
operands' kinds in that list, but a plain number adopts the width of the vector beside it. `/` gives
a real, and `>>` shifts zeros in. IEEE 754 specifies every operation, so all CPUs agree.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils

WIDTH = 16
# Replications in a batch. The state of a two-arm batch then fits in the L1 cache.
LANES = 128

Vector: TypeAlias = Any
# Where a vector starts in an array with an element per lane.
Position: TypeAlias = Any

_ELEMENTS = {
    types.boolean: ir.IntType(1),
    types.int32: ir.IntType(32),
    types.int64: ir.IntType(64),
    types.float32: ir.FloatType(),
    types.float64: ir.DoubleType(),
}
_KINDS, _REALS = list(_ELEMENTS), (types.float32, types.float64)
_INT = ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: Any) -> None:
        self.kind = kind
        self.llvm = ir.VectorType(_ELEMENTS[kind], WIDTH)
        super().__init__(f"Vector({kind})")


class _PositionType(types.Type):  # type: ignore[misc]
    pass


class _PositionsType(types.SimpleIteratorType):  # type: ignore[misc]
    pass


POSITION_TYPE = _PositionType("Position")
_POSITIONS = _PositionsType("Positions", POSITION_TYPE)


def _store_as(numba_type: Any, llvm_type: Callable[[Any], Any]) -> None:
    class Model(extending.models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, instance: Any) -> None:
            super().__init__(manager, instance, llvm_type(instance))

    extending.register_model(numba_type)(Model)


_store_as(VectorType, lambda vector: vector.llvm)
_store_as(_PositionType, lambda _: cgutils.intp_t)
_store_as(_PositionsType, lambda _: cgutils.intp_t.as_pointer())


def builtin(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function for kernels from `typer`, which gives its result's type and its code."""

    def define(context: Any, *arguments: Any) -> Any:
        result, code = typer(*arguments)
        return result(types.StarArgTuple.from_types(arguments)), lambda c, builder, _, values: code(
            c, builder, *cgutils.unpack_tuple(builder, values[0])
        )

    define.__name__, define.__doc__ = typer.__name__, typer.__doc__
    function: Callable[..., Any] = extending.intrinsic(define)
    return function


def _common_kind(*operands: Any) -> Any:
    narrow = VectorType(types.float32) in operands

    def kind(operand: Any) -> Any:
        if isinstance(operand, VectorType):
            return operand.kind
        if isinstance(operand, types.Float):
            return types.float32 if narrow else types.float64
        return types.int32 if isinstance(operand, types.Integer) else types.boolean

    return max(map(kind, operands), key=_KINDS.index)


def _convert(context: Any, builder: Any, value: Any, source: Any, kind: Any) -> Any:
    target = VectorType(kind).llvm
    if not isinstance(source, VectorType):
        first = builder.insert_element(
            target(ir.Undefined), context.cast(builder, value, source, kind), _INT(0)
        )
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)(None))
    if source.kind == kind:
        return value
    widens = _KINDS.index(kind) > _KINDS.index(source.kind)
    if source.kind == types.boolean:
        cast = builder.uitofp if kind in _REALS else builder.zext
    elif source.kind not in _REALS:
        cast = builder.sitofp if kind in _REALS else builder.sext if widens else builder.trunc
    else:
        cast = (
            builder.fptosi if kind not in _REALS else builder.fpext if widens else builder.fptrunc
        )
    return cast(value, target)


def _define_operator(name: str, emit: Callable[[Any, bool], Any], compares: bool = False) -> None:
    def working_kind(left: Any, right: Any) -> Any:
        at_least = {"and": types.boolean, "or": types.boolean, "truediv": types.float64}
        return _common_kind(left, right, at_least.get(name, types.int32))

    def typer(left: Any, right: Any) -> Any:
        if not any(isinstance(operand, VectorType) for operand in (left, right)):
            return None
        return VectorType(types.boolean if compares else working_kind(left, right))

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = working_kind(*signature.args)
        left, right = (
            _convert(context, builder, value, source, kind)
            for value, source in zip(values, signature.args, strict=True)
        )
        return emit(builder, kind in _REALS)(left, right)

    for spelling in [f"__{name}__"] if compares else [f"__{name}__", f"__i{name}__"]:
        function = getattr(operator, spelling)
        extending.type_callable(function)(lambda context: typer)
        for scalar in (types.Number, types.Boolean):
            extending.lower_builtin(function, VectorType, scalar)(code)
            extending.lower_builtin(function, scalar, VectorType)(code)
        extending.lower_builtin(function, VectorType, VectorType)(code)


def _define_comparison(name: str, sign: str) -> None:
    def emit(builder: Any, real: bool) -> Any:
        compare = builder.fcmp_ordered if real else builder.icmp_signed
        return lambda left, right: compare(sign, left, right)

    _define_operator(name, emit, compares=True)


_define_operator("add", lambda builder, real: builder.fadd if real else builder.add)
_define_operator("sub", lambda builder, real: builder.fsub if real else builder.sub)
_define_operator("mul", lambda builder, real: builder.fmul if real else builder.mul)
_define_operator("truediv", lambda builder, real: builder.fdiv)
_define_operator("and", lambda builder, real: builder.and_)
_define_operator("or", lambda builder, real: builder.or_)
_define_operator("xor", lambda builder, real: builder.xor)
_define_operator("lshift", lambda builder, real: builder.shl)
_define_operator("rshift", lambda builder, real: builder.lshr)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define_comparison(_name, _sign)


@builtin
def vectors(count: Any = None) -> Any:
    """The positions of the vectors in a batch, or in `count` lanes (a multiple of the width)."""

    def code(context: Any, builder: Any, *given: Any) -> Any:
        cursor = cgutils.alloca_once(builder, cgutils.intp_t, size=2)
        builder.store(cgutils.intp_t(0), cursor)
        builder.store(given[0] if given else cgutils.intp_t(LANES), builder.gep(cursor, [_INT(1)]))
        return cursor

    return _POSITIONS, code


@builtin
def number(position: Any) -> Any:
    """Which of the vectors is at a position."""
    return types.intp, lambda context, builder, value: builder.udiv(value, value.type(WIDTH))


def _next_position(context: Any, builder: Any, _: Any, values: Any, result: Any) -> None:
    position = builder.load(values[0])
    end = builder.load(builder.gep(values[0], [_INT(1)]))
    result.set_valid(builder.icmp_signed("<", position, end))
    result.yield_(position)
    builder.store(builder.add(position, position.type(WIDTH)), values[0])


extending.lower_builtin("iternext", _PositionsType)(
    imputils.iternext_impl(imputils.RefType.UNTRACKED)(_next_position)
)


def _address(context: Any, builder: Any, array_type: Any, array: Any, position: Any) -> Any:
    # Unrolling loops over vectors doubles the time to compile them, and makes them no faster.
    builder.function.attributes.add("optsize")
    data = context.make_array(array_type)(context, builder, array).data
    vector = VectorType(array_type.dtype).llvm
    return builder.bitcast(builder.gep(data, [position]), vector.as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args[0], *values), align=1)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    array, _, source = signature.args
    value = _convert(context, builder, values[2], source, array.dtype)
    builder.store(value, _address(context, builder, array, *values[:2]), align=1)


extending.type_callable(operator.getitem)(
    lambda context: lambda array, at: VectorType(array.dtype) if at == POSITION_TYPE else None
)
extending.type_callable(operator.setitem)(
    lambda context: lambda array, at, value: types.none if at == POSITION_TYPE else None
)
extending.lower_builtin(operator.getitem, types.Array, _PositionType)(_load)
extending.lower_builtin(operator.setitem, types.Array, _PositionType, types.Any)(_store)


def _converter(kind: Any) -> Callable[..., Any]:
    def convert(source: Any) -> Any:
        return VectorType(kind), lambda c, builder, value: _convert(c, builder, value, source, kind)

    return builtin(convert)


# Each takes a vector or a number. Reals are rounded toward zero, and int64 loses its high half.
to_real = _converter(types.float64)
to_int = _converter(types.int32)
to_long = _converter(types.int64)
to_single = _converter(types.float32)


@builtin
def reinterpret(source: Any) -> Any:
    """The bits of a real as a whole number, or the other way round."""
    [kind] = (k for k in _KINDS[1:] if k != source.kind and k.bitwidth == source.kind.bitwidth)
    result = VectorType(kind)
    return result, lambda context, builder, value: builder.bitcast(value, result.llvm)


@builtin
def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """In each lane, the second argument if the first is true there, and otherwise the third."""
    kind = _common_kind(if_true, if_false)

    def code(context: Any, builder: Any, mask: Any, first: Any, second: Any) -> Any:
        first = _convert(context, builder, first, if_true, kind)
        return builder.select(mask, first, _convert(context, builder, second, if_false, kind))

    return VectorType(kind), code


@builtin
def sqrt(source: Any) -> Any:
    def code(context: Any, builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(source.llvm, [source.llvm])
        name = f"llvm.sqrt.v{WIDTH}f{source.kind.bitwidth}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, signature, name), [value]
        )

    return source, code


@builtin
def any_lane(condition: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return types.boolean, lambda context, builder, mask: builder.icmp_unsigned(
        "!=", builder.bitcast(mask, bits), bits(0)
    )
