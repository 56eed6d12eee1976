"""Functions and tables that a kernel reaches by their address.

A stage that is called this way is compiled by itself, and only if a trial needs it. Nothing checks
the types: the caller passes what the function was compiled for, and keeps a table alive.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from trialbandit.engine.lanes.vector import WIDTH, VectorType, builtin


def _caller(result: Any) -> Callable[..., Any]:
    def call(address: Any, *arguments: Any) -> Any:
        def code(context: Any, builder: Any, target: Any, *values: Any) -> Any:
            signature = ir.FunctionType(context.get_value_type(result), [v.type for v in values])
            return builder.call(builder.inttoptr(target, signature.as_pointer()), values)

        return result, code

    return builtin(call)


# Each takes a function's address, and then its arguments.
call = _caller(types.none)
call_for_real = _caller(types.float64)


@builtin
def record_at(address: Any, kind: Any, index: Any = None) -> Any:
    """The record of the given layout at an address, or one of a series that starts there."""

    def code(context: Any, builder: Any, place: Any, _: Any, *given: Any) -> Any:
        first = builder.inttoptr(place, context.get_value_type(kind.dtype))
        return builder.gep(first, given) if given else first

    return kind.dtype, code


def _gatherer(kind: Any) -> Callable[..., Any]:
    result = VectorType(kind)

    def look_up(address: Any, positions: Any) -> Any:
        def code(context: Any, builder: Any, table: Any, places: Any) -> Any:
            data = builder.inttoptr(table, result.llvm.element.as_pointer())
            found = result.llvm(ir.Undefined)
            for lane in map(ir.IntType(32), range(WIDTH)):
                element = builder.load(builder.gep(data, [builder.extract_element(places, lane)]))
                found = builder.insert_element(found, element, lane)
            return found

        return result, code

    return builtin(look_up)


# Each takes a table's address, and gives the element at each lane's position.
look_up_singles = _gatherer(types.float32)
look_up_reals = _gatherer(types.float64)
look_up_ints = _gatherer(types.int32)
