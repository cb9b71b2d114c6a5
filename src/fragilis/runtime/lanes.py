"""A numba value that holds `WIDTH` numbers, its lanes, and computes on all of them at once.

A compiler vectorises a loop only when it can prove that safe, and silently does not otherwise. Kernels written
with these values are vector code on any processor. Each lane is a problem of its own, so a kernel does not branch on a
lane's value: it computes both branches, and picks with `where`.

What a kernel can use:

    + - * / abs square_root      on `Lanes`; a plain number stands for itself in every lane
    < <= > >= == !=              give a mask: a truth value for each lane
    & | ~                        on masks
    where, larger, smaller       choose lane by lane
    any_lane, spread             from a mask to one truth value; from one number to `Lanes`
    lane_bits, lanes_of_bits     from a mask to an integer with a bit for each lane, and back; see also `lowest_bit`
    table, rows, by_lane, gather memory

The rest of this file teaches those operations to numba, by the LLVM instruction that each one stands for. Only a
`cached_kernel` notices an edit here: for any other, delete the `__pycache__` folders.
"""

import hashlib
import operator
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from fragilis.runtime.compiling import cached_njit

WIDTH = 16

Lanes = Any
"""`WIDTH` floats, or the `WIDTH` truth values of a comparison."""
Rows = Any
"""A table with a column per lane: `table[i]` is a row as `Lanes`, and `table + i` the table from that row on."""

_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8


def table(rows: int) -> np.ndarray:
    """Zeros with a column per lane. They start on a cache line, so that no row straddles more lines than it must."""
    block = np.zeros(rows * WIDTH + _CACHE_LINE_BYTES // _FLOAT_BYTES)
    start = (-block.ctypes.data % _CACHE_LINE_BYTES) // _FLOAT_BYTES
    return block[start : start + rows * WIDTH].reshape(rows, WIDTH)


lane_kernel = njit(forceinline=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""The decorator for a part of a kernel. Each is compiled by itself, which is quick, and LLVM then puts it in place."""


def cached_kernel(sources: Iterable[Path], **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit` with a cache on disk that notices a change in any of these files, or in this one.

    numba watches only the file in which a kernel stands, and not those of the functions that it calls. But it names a
    cache file after the kernel, so a hash of the other files in the kernel's name gives each version its own.
    """
    contents = b"".join(path.read_bytes() for path in [Path(__file__), *sources])
    version = hashlib.sha256(contents).hexdigest()[:8]

    def compile_lazily(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{version}"
        return cached_njit(**options)(function)

    return compile_lazily


# The three types, as numba knows them and as LLVM does.


class _LaneType(types.Type):
    pass


_LANES = _LaneType("Lanes")
_MASK = _LaneType("LaneMask")
_ROWS = _LaneType("LaneRows")

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LLVM_TYPES = {_LANES: _VECTOR, _MASK: ir.VectorType(ir.IntType(1), WIDTH), _ROWS: _VECTOR.as_pointer()}


@register_model(_LaneType)
class _Layout(models.PrimitiveModel):
    def __init__(self, manager: Any, lane_type: _LaneType) -> None:
        super().__init__(manager, lane_type, _LLVM_TYPES[lane_type])


# From an LLVM instruction to a function or an operator that a kernel can use.


def _in_every_lane(builder: Any, number: Any) -> Any:
    """LLVM's way to copy a number into all lanes: put it into lane 0, and shuffle lane 0 to everywhere."""
    in_first_lane = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    all_from_first = ir.VectorType(ir.IntType(32), WIDTH)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first)


def _operation(result: Any, emit: Callable[..., Any], integer_at: int | None = None) -> Any:
    """A function for kernels, of one to three arguments, which returns the numba type `result`.

    `emit(builder, *arguments)` writes its LLVM instructions. A plain number among the arguments is first spread over
    the lanes, unless it stands in the place `integer_at`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for place, (value_type, value) in enumerate(zip(signature.args, values, strict=True)):
            if isinstance(value_type, types.Number) and place != integer_at:
                value = _in_every_lane(builder, context.cast(builder, value, value_type, types.float64))
            arguments.append(value)
        emitted = emit(builder, *arguments)
        return context.get_dummy_value() if result is types.none else emitted

    # numba reads the number of arguments from the definition, so each number needs its own.
    definitions = {
        1: lambda _, a: (result(a), generate),
        2: lambda _, a, b: (result(a, b), generate),
        3: lambda _, a, b, c: (result(a, b, c), generate),
    }
    argument_count = emit.__code__.co_argcount - 1  # without the builder
    return intrinsic(definitions[argument_count])


def _bind_unary(symbol: Any, operand_type: _LaneType, operation: Any) -> None:
    """Let a Python operator stand for this operation, if its operand is of this type."""
    overload(symbol)(lambda a: (lambda a: operation(a)) if a == operand_type else None)


def _bind_binary(symbol: Any, operand_type: _LaneType, operation: Any) -> None:
    """Let a Python operator stand for this operation, if either operand is of this type."""
    overload(symbol)(lambda a, b: (lambda a, b: operation(a, b)) if operand_type in (a, b) else None)


# Arithmetic and comparisons.


def _arithmetic(instruction: str) -> Any:
    # "contract" lets the processor fuse a product and a sum. Nothing else is reordered.
    return _operation(_LANES, lambda builder, x, y: getattr(builder, instruction)(x, y, flags=["contract"]))


def _comparison(relation: str) -> Any:
    # "Ordered" means that every comparison with NaN is false, != too.
    return _operation(_MASK, lambda builder, x, y: builder.fcmp_ordered(relation, x, y))


def _function(name: str) -> Any:
    """One of LLVM's own functions of a number, lane by lane."""

    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [value])

    return _operation(_LANES, emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _lane_by_lane = _arithmetic(_instruction)
    _bind_binary(getattr(operator, _name), _LANES, _lane_by_lane)
    _bind_binary(getattr(operator, f"i{_name}"), _LANES, _lane_by_lane)  # += and its like
for _name, _relation in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _bind_binary(getattr(operator, _name), _LANES, _comparison(_relation))
_bind_unary(operator.neg, _LANES, _operation(_LANES, lambda builder, x: builder.fneg(x)))
_bind_unary(abs, _LANES, _function("fabs"))
_bind_binary(operator.and_, _MASK, _operation(_MASK, lambda builder, x, y: builder.and_(x, y)))
_bind_binary(operator.or_, _MASK, _operation(_MASK, lambda builder, x, y: builder.or_(x, y)))
_bind_unary(operator.invert, _MASK, _operation(_MASK, lambda builder, x: builder.not_(x)))


def _any_true(builder: Any, mask: Any) -> Any:
    """The mask's lanes, read as the bits of one integer, are not all zero."""
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


spread = _operation(_LANES, lambda builder, x: x)
"""`spread(x)` is the number x in every lane."""
where = _operation(_LANES, lambda builder, mask, x, y: builder.select(mask, x, y))
"""`where(mask, x, y)` is x in the lanes where the mask is true, and y in the others."""
larger = _operation(_LANES, lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))
"""`larger(x, y)`, lane by lane. It is y if either is NaN."""
smaller = _operation(_LANES, lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))
"""`smaller(x, y)`, lane by lane. It is y if either is NaN."""
any_lane = _operation(types.boolean, _any_true)
"""`any_lane(mask)` is whether the mask is true in some lane. A kernel can branch on that."""
square_root = _function("sqrt")


def _as_integer(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


def _as_mask(builder: Any, bits: Any) -> Any:
    return builder.bitcast(builder.trunc(bits, ir.IntType(WIDTH)), _LLVM_TYPES[_MASK])


lane_bits = _operation(types.int64, _as_integer)
"""`lane_bits(mask)` is an integer whose bit i is the truth value of lane i."""
lanes_of_bits = _operation(_MASK, _as_mask, integer_at=0)
lowest_bit = _operation(types.int64, lambda builder, bits: builder.cttz(bits, ir.IntType(1)(1)), integer_at=0)
"""`lowest_bit(bits)` is the number of the lowest bit that is set."""


# Memory.


def _row_address(builder: Any, start: Any, row: Any) -> Any:
    return builder.gep(start, [row])


def _load_row(builder: Any, start: Any, row: Any) -> Any:
    return builder.load(_row_address(builder, start, row), align=_FLOAT_BYTES)


def _store_row(builder: Any, start: Any, row: Any, value: Any) -> Any:
    return builder.store(value, _row_address(builder, start, row), align=_FLOAT_BYTES)


_bind_binary(operator.add, _ROWS, _operation(_ROWS, _row_address, integer_at=1))
_bind_binary(operator.getitem, _ROWS, _operation(_LANES, _load_row, integer_at=1))
_store = _operation(types.none, _store_row, integer_at=1)
overload(operator.setitem)(lambda a, b, c: (lambda a, b, c: _store(a, b, c)) if a == _ROWS else None)

by_lane = _operation(
    types.CPointer(types.float64), lambda builder, start: builder.bitcast(start, ir.DoubleType().as_pointer())
)
"""`by_lane(table + i)[lane]` is one number of row i, to read or to set: for a function that has no vector form."""


@intrinsic
def rows(_: Any, array: Any) -> Any:
    """A C-contiguous array of `WIDTH` columns as `Rows`. The caller keeps the array alive; no index is checked."""
    if array.layout != "C" or array.dtype != types.float64:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first_number = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(first_number, _VECTOR.as_pointer())

    return _ROWS(array), generate


@intrinsic
def gather(_: Any, array: Any, places: Any) -> Any:
    """For each lane, the number of a flat array at the place that the lane holds. No place is checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first_number = context.make_array(array)(context, builder, values[0]).data
        gathered = _VECTOR(ir.Undefined)
        for lane in map(ir.IntType(32), range(WIDTH)):
            place = builder.fptosi(builder.extract_element(values[1], lane), ir.IntType(64))
            gathered = builder.insert_element(gathered, builder.load(builder.gep(first_number, [place])), lane)
        return gathered

    return _LANES(array, places), generate
