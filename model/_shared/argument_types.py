"""An argument of the wrong type is refused by name, as its annotation says, before any work is done."""

import functools
import inspect
import numbers
import os
import reprlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, NamedTuple, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Type(NamedTuple):
    words: str
    fits: Callable[[Any], bool]


def _is_number(value: Any) -> bool:
    """NumPy, JAX and xarray give single numbers as arrays without axes."""
    is_scalar = getattr(value, "ndim", None) == 0 and value.dtype.kind in "iuf"
    return is_scalar or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def _is_list(value: Any) -> bool:
    """Text would be taken letter by letter, and a set in no order."""
    return np.iterable(value) and not isinstance(value, str | bytes | Mapping | set | frozenset)


_ANYTHING = _Type("", lambda _: True)
_TYPES = {
    NoneType: _Type("", lambda value: value is None),
    bool: _Type(
        "True or False", lambda value: isinstance(value, numbers.Integral | np.bool_) and value in (0, 1)
    ),
    int: _Type("a whole number", _is_number),
    float: _Type("a number", _is_number),
    str: _Type("text", lambda value: isinstance(value, str)),
    os.PathLike: _Type("a path", lambda value: isinstance(value, os.PathLike)),
    Mapping: _Type("a dict", lambda value: hasattr(value, "items")),
    Hashable: _Type("a single name", lambda value: isinstance(value, Hashable)),
    Callable: _Type("a function", callable),
}


def _type_of(annotation: Any) -> _Type:
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if isinstance(annotation, str):  # of classes that are slow to import
        names = annotation.split(" | ")
        words = " or ".join(f"a {name}" for name in names)
        return _Type(words, lambda value: any(kind.__name__ in names for kind in type(value).__mro__))
    if origin in (Union, UnionType):
        # A list comes last, or the next choice would seem to be one for its entries.
        choices = sorted(map(_type_of, arguments), key=lambda choice: choice.words.startswith("a list"))
        words = " or ".join(dict.fromkeys(choice.words for choice in choices if choice.words))
        return _Type(words, lambda value: any(choice.fits(value) for choice in choices))
    if origin in (Sequence, tuple):
        item = _type_of(arguments[0])
        return _Type(
            f"a list{item.words and f' in which each entry is {item.words}'}",
            lambda value: _is_list(value) and (not hasattr(value, "__len__") or all(map(item.fits, value))),
        )
    if origin in _TYPES:
        return _TYPES[origin]
    if isinstance(origin, type) and origin not in (Any, Iterable):
        words = getattr(origin, "_in_words", f"a {origin.__name__}")
        return _Type(words, lambda value: isinstance(value, origin))
    return _ANYTHING  # the function itself says what is wrong


def checks_types(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Raise `InputError` for an argument that does not fit its annotation."""
    parameters = inspect.signature(function).parameters.values()
    types = {each.name: _type_of(each.annotation) for each in parameters if each.annotation is not each.empty}
    caller = function.__qualname__.removesuffix(".__init__")
    positions = [each.name for each in parameters]

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for name, value in (*zip(positions, args), *kwargs.items()):
            if not (wanted := types.get(name, _ANYTHING)).fits(value):
                is_plain = isinstance(value, numbers.Number | str | bytes | list | tuple | NoneType)
                given = reprlib.repr(value) if is_plain else f"a {type(value).__name__}"
                needs_fit = given == "a Network" and "a Model" in wanted.words
                remedy = "; Network.fit gives the model of a network" if needs_fit else ""
                raise InputError(f"{caller}: {name} = {given} should be {wanted.words}{remedy}")
        return function(*args, **kwargs)

    return checked


def as_numbers(name: str, values: Any) -> NDArray:
    """An array of floats from a number, or from lists of them."""
    with suppress(TypeError, ValueError):
        if (array := np.asarray(values)).dtype.kind not in "US":
            return array.astype(float, copy=False)
    raise InputError(f"{name} = {reprlib.repr(values)} should be numbers")
