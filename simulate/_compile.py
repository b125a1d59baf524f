"""How kernels are compiled, and some machine instructions that Numba does not offer."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._kernels import compiled

T = TypeVar("T")
u32: Any = np.uint32  # Numba indexes with unsigned numbers without checking for negatives
u64: Any = np.uint64


def kernel(function: Callable[..., T], **options: Any) -> Callable[..., T]:
    """Compile a function to run free of the GIL, and keep it on disk if there is anywhere to write."""
    return compiled(function, nogil=True, error_model="numpy", **options)


def lean_kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a kernel that returns no array, and so need not count references to those that it is passed."""
    return kernel(function, borrows=True)


def inlined(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a part of kernels' inner loops, where a call would cost as much as the work."""
    return compiled(function, forceinline=True, error_model="numpy")


def _high_word(_: Any, a: Any, b: Any) -> Any:
    """The upper half of a 128-bit product."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        return builder.trunc(builder.lshr(product, ir.Constant(wide, 64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache. An index past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        flag = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # to read, to keep, as data
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


def _not_positive(_: Any, array: Any, start: Any) -> Any:
    """A word whose bit i, of 64, is set if array[start + i] is at most 0."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        vector = ir.VectorType(context.get_data_type(array.dtype), 64)
        address = builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())
        marks = builder.icmp_signed("<=", builder.load(address, align=1), ir.Constant(vector, None))
        bits = builder.bitcast(marks, ir.IntType(64))
        return bits if sys.byteorder == "little" else builder.bitreverse(bits)

    return types.uint64(array, types.uint64), generate


def _lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 1))

    return types.uint64(types.uint64), generate


not_positive: Any = intrinsic(_not_positive)
lowest_bit: Any = intrinsic(_lowest_bit)
high_word: Any = intrinsic(_high_word)
prefetch: Any = intrinsic(_prefetch)
