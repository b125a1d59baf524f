"""Functions that Numba compiles, and whose machine code is kept on disk for as long as it is right.

Numba notices an edit only in a kernel's own file, and runs whatever it finds in its cache. So we put a digest
of all that a kernel is made from into its name, by which Numba names its files, and keep their checksums.
"""

import hashlib
import inspect
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumMeta
from functools import wraps
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast, get_args

import llvmlite
import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, is_jitted, overload, register_jitable

from ._cache_folder import discard, is_intact, seal

__all__ = ["compiled"]

T = TypeVar("T")
_PLAIN: Any = (types.Number, types.Boolean, types.NoneType, types.Record)  # these own no memory


def compiled(function: Callable[..., T], borrows: bool = False, **options: Any) -> Callable[..., T]:
    """Compile a function with these options of `numba.njit`, for Python and other kernels to call.

    One that `borrows` counts no references to the arrays that a kernel passes it, and so may return no array.
    """
    inner = _borrowing(function, options) if borrows else function
    kept: _Kept | None = None

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> T:
        nonlocal kept
        kept = kept or _Kept(call, options)  # only now is all that it uses defined
        return kept.run(arguments, named)

    vars(call).update(py_func=function, options=(borrows, options))
    overload(call, jit_options=cast(Any, options), strict=False)(lambda *_, **__: inner)
    return call


def _borrowing(function: Callable[..., T], options: dict[str, Any]) -> Callable[..., T]:
    """Wrap a function so that its arrays have no owner. Counting references can take most of its time."""
    body: Any = register_jitable(**options | {"forceinline": True})(function)

    def borrowing(*arguments: Any) -> T:
        return _no_array(body(*_unowned(arguments)))

    borrowing.__qualname__ = f"{function.__module__}.{function.__name__}.borrowing"  # names its machine code
    return borrowing


@cast(Any, intrinsic)
def _unowned(_: Any, arguments: Any) -> Any:
    """The same arguments, with each array as a view that nothing owns, such as `numba.carray` makes."""

    def view(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            place = context.data_model_manager[kind].get_field_position("meminfo")
            return builder.insert_value(value, value.type.elements[place](None), place)
        for place, part in enumerate(cast(Any, kind) if isinstance(kind, types.BaseTuple) else ()):
            field = view(context, builder, part, builder.extract_value(value, place))
            value = builder.insert_value(value, field, place)
        return value

    _require(arguments, (*_PLAIN, types.Array))
    return arguments(arguments), lambda context, builder, _, args: view(context, builder, arguments, args[0])


@cast(Any, intrinsic)
def _no_array(_: Any, result: Any) -> Any:
    """The same result, unless it holds an array, which could outlive the one that it is a view of."""
    _require(result, _PLAIN)
    return result(result), lambda context, builder, _, args: args[0]


def _require(kind: Any, allowed: tuple[type, ...]) -> None:
    if isinstance(kind, types.BaseTuple):
        for part in cast(Any, kind):
            _require(part, allowed)
    elif not isinstance(kind, allowed):
        raise numba.TypingError(
            f"a function that borrows its arrays cannot pass on {kind}; make it a `kernel`"
        )


class _Kept:
    """A kernel as Python calls it, with its files in Numba's cache."""

    def __init__(self, kernel: Any, options: dict[str, Any]) -> None:
        function, self.seen = kernel.py_func, set()
        sources = (np.__version__, llvmlite.__version__, *_ingredients((kernel, compiled), self.seen))
        stamp = hashlib.sha256(repr(sources).encode()).hexdigest()[:16]
        stamped = FunctionType(
            function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
        )
        stamped.__qualname__ = f"{function.__name__}.{stamp}"
        self.module = Path(inspect.getfile(function)).stem
        self.name = f"{self.module}.{stamped.__qualname__}"
        self.unkept: Any = numba.njit(**options)(stamped)
        self.dispatcher = self.unkept
        with suppress(RuntimeError, OSError):  # there is nowhere to write
            dispatcher: Any = numba.njit(cache=True, **options)(stamped)
            if is_jitted(dispatcher):  # not under NUMBA_DISABLE_JIT
                self.folder = Path(cast(Any, dispatcher).stats.cache_path)
                self._clear(function)
                self.dispatcher = dispatcher

    def run(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
        if self.dispatcher is self.unkept:
            return self.unkept(*arguments, **named)
        known = len(self.dispatcher.stats.cache_misses)
        try:
            result = self.dispatcher(*arguments, **named)
        except OSError:  # the disk is full or the folder has gone, and the kernel has not yet run
            self.dispatcher = self.unkept
            return self.run(arguments, named)
        if len(self.dispatcher.stats.cache_misses) > known:
            # Code for a named tuple that is in no annotation, and so not in the digest, must not be kept.
            is_covered = self.seen.issuperset(_records((*arguments, *named.values())))
            for file in self.folder.glob(f"{self.name}-*.nb[ic]") if is_covered else ():
                seal(file)
        return result

    def _clear(self, function: FunctionType) -> None:
        """Delete its files if one is damaged, its earlier ones, and those of kernels that are gone."""
        files = list(self.folder.glob(f"{self.module}.*.nb[ic]"))
        own = [file for file in files if file.name.startswith(self.name)]
        is_sound = all(map(is_intact, own))
        for file in files:
            name = re.split("[.-]", file.name)[1]
            is_others = name != function.__name__ and name in function.__globals__
            if not (is_sound if file in own else is_others):
                discard(file)


def _ingredients(value: Any, seen: set[Any], names: tuple[str, ...] = ()) -> Iterator[Any]:
    """All that Numba would freeze into code that uses this value, whose attributes may have these `names`.

    It is read from memory, since the source files may have been replaced after they were imported.
    """
    parts: Any = ()
    if isinstance(value, ModuleType):
        yield value.__name__
        if _is_ours(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            parts = [vars(value)[name] for name in names if name in vars(value)]
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        parts = value
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_firstlineno
        parts = value.co_consts
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield pickle.dumps(value)
    elif not callable(value):
        yield repr(value)
    else:
        yield getattr(value, "__module__", None), getattr(value, "__name__", None)
        if _is_ours(getattr(value, "__module__", "")) and value not in seen:
            seen.add(value)
            parts, names = _parts(value)
    for part in parts:
        yield from _ingredients(part, seen, names)


def _parts(value: Any) -> tuple[list[Any], tuple[str, ...]]:
    """What one of our classes or functions consists of, and the names that its code mentions."""
    if isinstance(value, EnumMeta):
        return list(value), ()
    annotated = [kind for hint in inspect.get_annotations(value).values() for kind in _classes(hint)]
    if not isinstance(function := inspect.unwrap(value), FunctionType):
        return [getattr(value, "_fields", None), getattr(value, "_field_defaults", None), *annotated], ()
    names = tuple(_names(function.__code__))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    options = getattr(value, "options", None)
    return [options, function.__code__, function.__defaults__, *annotated, *used, *enclosed], names


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _classes(hint: Any) -> list[type]:
    """The classes in an annotation such as `tuple[Links, int] | None`."""
    return [hint] if isinstance(hint, type) else [kind for part in get_args(hint) for kind in _classes(part)]


def _records(value: Any) -> Iterator[type]:
    """The classes of the named tuples in an argument. Numba does not notice if their fields change places."""
    if isinstance(value, tuple):
        if hasattr(value, "_fields"):
            yield type(value)
        for part in value:
            yield from _records(part)


def _is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] == __package__
