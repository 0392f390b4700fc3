"""Vectors of floats for kernels, where the compiler does not find them by itself.

A `load` gives several neighbouring numbers as one value. Sums and products, with numbers or with each other, work on
every lane. LLVM splits a vector that is wider than the processor's, so the same kernel runs anywhere.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

DOUBLES, SINGLES = 8, 16  # in a line of the cache
_FLAGS = ("contract",)


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{count} lanes of {dtype}")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: Lanes) -> Any:
    """A number in every lane. Lanes stay as they are."""
    if isinstance(given, Lanes):
        return value
    blank, firsts = context.get_value_type(kind)(ir.Undefined), ir.VectorType(ir.IntType(32), kind.count)(None)
    first = builder.insert_element(blank, context.cast(builder, value, given, kind.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, firsts)


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any, kind: Lanes) -> Any:
    indices = zip(cgutils.unpack_tuple(builder, index), kinds[1], strict=True)
    places = [context.cast(builder, value, given, types.intp) for value, given in indices]
    first = cgutils.get_item_pointer(
        context, builder, kinds[0], context.make_array(kinds[0])(context, builder, array), places
    )
    return builder.bitcast(first, context.get_value_type(kind).as_pointer())


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, count: Any) -> Any:
    """`count` numbers along the last axis, from the tuple `index`. Nothing checks that they are all there."""
    if array.layout != "C" or not isinstance(count, types.IntegerLiteral):
        return None
    kind = Lanes(array.dtype, count.literal_value)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values[0], values[1], kind), align=1)

    return kind(array, index, count), code


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    if array.layout != "C" or array.dtype != lanes.dtype:
        return None

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values[0], values[1], lanes), align=1)

    return types.none(array, index, lanes), code


def _lanewise(given: tuple[Any, ...], build: Callable[..., Any], result: Any = None) -> Any:
    """The signature and code of a function of lanes and numbers, which `build` makes of vectors."""
    kind = next(each for each in given if isinstance(each, Lanes))

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_spread(context, builder, value, own, kind) for value, own in pairs))

    return (result or kind)(*given), code


@intrinsic
def filled(_: Any, like: Any, value: Any) -> Any:
    """`value`, in as many lanes as `like` has."""
    return _lanewise((like, value), lambda builder, _, value: value)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _lanewise((a, b, then, otherwise), lambda code, a, b, c, d: code.select(code.fcmp_ordered("<", a, b), c, d))


@intrinsic
def lesser(_: Any, a: Any, b: Any) -> Any:
    return _lanewise((a, b), lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def any_less(_: Any, a: Any, b: Any) -> Any:
    def build(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise((a, b), build, types.boolean)


@intrinsic
def root(_: Any, a: Any) -> Any:
    def build(builder: Any, value: Any) -> Any:
        name, kind = f"llvm.sqrt.v{a.count}f{a.dtype.bitwidth}", ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

    return _lanewise((a,), build)


def _define(function: Any, instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        kinds = {each for each in (a, b) if not isinstance(each, types.Number)}
        return kind if len(kinds) == 1 and isinstance(kind := kinds.pop(), Lanes) else None

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, build = _lanewise(signature.args, lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))
        return build(context, builder, signature, values)

    type_callable(function)(lambda _: typer)
    for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *pair)(code)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
