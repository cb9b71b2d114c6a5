"""A numba value that holds `WIDTH` numbers and computes on all of them at once.

A compiler vectorises a loop only when it can prove that safe, and silently does not otherwise. Kernels written
with these values are vector code on any processor. They branch with `where`; each lane is its own problem.

numba's cache sees only a kernel's own file: after editing this one, delete the `__pycache__` folders.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

Lanes = Any
"""`WIDTH` floats, or the `WIDTH` truth values of a comparison."""
Rows = Any
"""A table with a column per lane: `table[i]` is a row as `Lanes`, and `table + i` the table from that row on."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Kind(types.Type):
    pass


_LANES, _MASK, _ROWS = _Kind("Lanes"), _Kind("LaneMask"), _Kind("LaneRows")


@register_model(_Kind)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Kind) -> None:
        layouts = {_LANES: _VECTOR, _MASK: ir.VectorType(ir.IntType(1), WIDTH), _ROWS: _VECTOR.as_pointer()}
        super().__init__(manager, kind, layouts[kind])


def table(rows: int) -> np.ndarray:
    """Zeros with a column per lane, on a cache-line boundary."""
    block = np.zeros(rows * WIDTH + 8)
    start = -block.ctypes.data % 64 // 8
    return block[start : start + rows * WIDTH].reshape(rows, WIDTH)


def _operation(result: Any, emit: Callable[..., Any], keep: int | None = None) -> Any:
    """An intrinsic on three arguments or fewer. Plain numbers are spread over the lanes, except argument `keep`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for place, (kind, value) in enumerate(zip(signature.args, values, strict=True)):
            if isinstance(kind, types.Number) and place != keep:
                number = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
            arguments.append(value)
        outcome = emit(builder, *arguments)
        return context.get_dummy_value() if result is types.none else outcome

    definitions = {
        1: lambda _, a: (result(a), generate),
        2: lambda _, a, b: (result(a, b), generate),
        3: lambda _, a, b, c: (result(a, b, c), generate),
    }
    return intrinsic(definitions[emit.__code__.co_argcount - 1 - len(emit.__defaults__ or ())])


def _bind(symbol: Any, kind: _Kind, operation: Any, arity: int = 2) -> None:
    if arity == 1:
        overload(symbol)(lambda a: (lambda a: operation(a)) if a == kind else None)
    elif arity == 2:
        overload(symbol)(lambda a, b: (lambda a, b: operation(a, b)) if kind in (a, b) else None)
    else:
        overload(symbol)(lambda a, b, c: (lambda a, b, c: operation(a, b, c)) if a == kind else None)


def _magnitude(builder: Any, value: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.fabs.v{WIDTH}f64"), [value])


for _name, _code in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _arithmetic = _operation(_LANES, lambda b, x, y, code=_code: getattr(b, code)(x, y, flags=["contract"]))
    _bind(getattr(operator, _name), _LANES, _arithmetic)
    _bind(getattr(operator, f"i{_name}"), _LANES, _arithmetic)
for _name, _code in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "=="), ("ne", "!=")):
    _bind(getattr(operator, _name), _LANES, _operation(_MASK, lambda b, x, y, code=_code: b.fcmp_ordered(code, x, y)))
_bind(operator.and_, _MASK, _operation(_MASK, lambda b, x, y: b.and_(x, y)))
_bind(operator.or_, _MASK, _operation(_MASK, lambda b, x, y: b.or_(x, y)))
_bind(operator.invert, _MASK, _operation(_MASK, lambda b, x: b.not_(x)), 1)
_bind(operator.neg, _LANES, _operation(_LANES, lambda b, x: b.fneg(x)), 1)
_bind(abs, _LANES, _operation(_LANES, _magnitude), 1)
_bind(operator.add, _ROWS, _operation(_ROWS, lambda b, start, i: b.gep(start, [i]), keep=1))
_bind(operator.getitem, _ROWS, _operation(_LANES, lambda b, start, i: b.load(b.gep(start, [i]), align=8), keep=1))
_store = _operation(types.none, lambda b, start, i, x: b.store(x, b.gep(start, [i]), align=8), keep=1)
_bind(operator.setitem, _ROWS, _store, 3)

spread = _operation(_LANES, lambda b, x: x)
where = _operation(_LANES, lambda b, mask, x, y: b.select(mask, x, y))
larger = _operation(_LANES, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
smaller = _operation(_LANES, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
any_lane = _operation(
    types.boolean, lambda b, mask: b.icmp_unsigned("!=", b.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))
)


@intrinsic
def rows(_: Any, array: Any) -> Any:
    """A C-contiguous array of `WIDTH` columns as `Rows`. The caller keeps the array alive; no index is checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(context.make_array(array)(context, builder, values[0]).data, _VECTOR.as_pointer())

    return (_ROWS(array), generate) if array.layout == "C" and array.dtype == types.float64 else None
