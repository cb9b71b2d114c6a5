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
    lane_bits, among_bits        from a mask to an integer with a bit for each lane, and back; see also `lowest_bit`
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
NARROW_WIDTH = 8
"""For a kernel whose table is so large that the processor's cache, and not its arithmetic, sets the pace."""

Lanes = Any
"""`WIDTH` floats, or the `WIDTH` truth values of a comparison."""
Rows = Any
"""A table with a column per lane: `table[i]` is a row as `Lanes`, and `table + i` the table from that row on."""

_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8


def table(rows: int, width: int = WIDTH) -> np.ndarray:
    """Zeros with a column per lane. They start on a cache line, so that no row straddles more lines than it must."""
    block = np.zeros(rows * width + _CACHE_LINE_BYTES // _FLOAT_BYTES)
    start = (-block.ctypes.data % _CACHE_LINE_BYTES) // _FLOAT_BYTES
    return block[start : start + rows * width].reshape(rows, width)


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


# The three kinds of value in each width, as numba knows them and as LLVM does.

_LANES = "Lanes"
_MASK = "LaneMask"
_ROWS = "LaneRows"


class _LaneType(types.Type):
    def __init__(self, kind: str, width: int) -> None:
        super().__init__(f"{kind}{width}")
        self.kind = kind
        self.width = width


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(_LaneType)
class _Layout(models.PrimitiveModel):
    def __init__(self, manager: Any, lane_type: _LaneType) -> None:
        vector = _vector(lane_type.width)
        in_llvm = {_LANES: vector, _MASK: ir.VectorType(ir.IntType(1), lane_type.width), _ROWS: vector.as_pointer()}
        super().__init__(manager, lane_type, in_llvm[lane_type.kind])


def _is_of_kind(value_type: Any, kind: str) -> bool:
    return isinstance(value_type, _LaneType) and value_type.kind == kind


def _width_among(value_types: Iterable[Any]) -> int:
    """The width of the first of these that has lanes; `WIDTH` if none has."""
    return next((value_type.width for value_type in value_types if isinstance(value_type, _LaneType)), WIDTH)


# From an LLVM instruction to a function or an operator that a kernel can use.


def _in_every_lane(builder: Any, number: Any, width: int) -> Any:
    """LLVM's way to copy a number into all lanes: put it into lane 0, and shuffle lane 0 to everywhere."""
    in_first_lane = builder.insert_element(_vector(width)(ir.Undefined), number, ir.IntType(32)(0))
    all_from_first = ir.VectorType(ir.IntType(32), width)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first)


def _operation(result: Any, emit: Callable[..., Any], integer_at: int | None = None) -> Any:
    """A function for kernels, of one to three arguments. Its `result` is a numba type, or one of the three kinds.

    `emit(builder, *arguments)` writes its LLVM instructions. A plain number among the arguments is first spread over
    the lanes, unless it stands in the place `integer_at`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for place, (value_type, value) in enumerate(zip(signature.args, values, strict=True)):
            if isinstance(value_type, types.Number) and place != integer_at:
                number = context.cast(builder, value, value_type, types.float64)
                value = _in_every_lane(builder, number, _width_among(signature.args))
            arguments.append(value)
        emitted = emit(builder, *arguments)
        return context.get_dummy_value() if result is types.none else emitted

    def typed(*value_types: Any) -> tuple[Any, Any]:
        result_type = _LaneType(result, _width_among(value_types)) if isinstance(result, str) else result
        return result_type(*value_types), generate

    # numba reads the number of arguments from the definition, so each number needs its own.
    definitions = {1: lambda _, a: typed(a), 2: lambda _, a, b: typed(a, b), 3: lambda _, a, b, c: typed(a, b, c)}
    argument_count = emit.__code__.co_argcount - 1  # without the builder
    return intrinsic(definitions[argument_count])


def _bind_unary(symbol: Any, kind: str, operation: Any) -> None:
    """Let a Python operator stand for this operation, if its operand is of this kind."""
    overload(symbol)(lambda a: (lambda a: operation(a)) if _is_of_kind(a, kind) else None)


def _bind_binary(symbol: Any, kind: str, operation: Any) -> None:
    """Let a Python operator stand for this operation, if either operand is of this kind."""

    def choose(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return operation(a, b)

        return implementation if _is_of_kind(a, kind) or _is_of_kind(b, kind) else None

    overload(symbol)(choose)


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
        signature = ir.FunctionType(value.type, [value.type])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{value.type.count}f64")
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
    bits = ir.IntType(mask.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


spread = _operation(_LANES, lambda builder, x: x)
"""`spread(x)` is the number x in every lane."""
spread_as = _operation(_LANES, lambda builder, table, x: x)
"""`spread_as(table, x)` is the number x in every lane of that table's width."""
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
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))


def _set_in_bits(builder: Any, mask: Any, bits: Any) -> Any:
    chosen = builder.bitcast(builder.trunc(bits, ir.IntType(mask.type.count)), mask.type)
    return builder.and_(mask, chosen)


lane_bits = _operation(types.int64, _as_integer)
"""`lane_bits(mask)` is an integer whose bit i is the truth value of lane i."""
among_bits = _operation(_MASK, _set_in_bits, integer_at=1)
"""`among_bits(mask, bits)` is the mask in the lanes whose bits are set, and false in the others."""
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
overload(operator.setitem)(lambda a, b, c: (lambda a, b, c: _store(a, b, c)) if _is_of_kind(a, _ROWS) else None)

by_lane = _operation(
    types.CPointer(types.float64), lambda builder, start: builder.bitcast(start, ir.DoubleType().as_pointer())
)
"""`by_lane(table + i)[lane]` is one number of row i, to read or to set: for a function that has no vector form."""


def _rows_of_width(width: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first_number = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.bitcast(first_number, _vector(width).as_pointer())

    def as_rows(_: Any, array: Any) -> Any:
        if array.layout != "C" or array.dtype != types.float64:
            return None
        return _LaneType(_ROWS, width)(array), generate

    return intrinsic(as_rows)


rows = _rows_of_width(WIDTH)
"""`rows(array)` is a C-contiguous array of `WIDTH` columns as `Rows`. Keep the array alive; no index is checked."""
narrow_rows = _rows_of_width(NARROW_WIDTH)
"""The same for `NARROW_WIDTH` columns. All that is computed from such rows has their width."""


@intrinsic
def gather(_: Any, array: Any, places: Any) -> Any:
    """For each lane, the number of a flat array at the place that the lane holds. No place is checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first_number = context.make_array(array)(context, builder, values[0]).data
        gathered = _vector(places.width)(ir.Undefined)
        for lane in map(ir.IntType(32), range(places.width)):
            place = builder.fptosi(builder.extract_element(values[1], lane), ir.IntType(64))
            gathered = builder.insert_element(gathered, builder.load(builder.gep(first_number, [place])), lane)
        return gathered

    return places(array, places), generate
