"""Immutable records that validate themselves and explain a refusal in one sentence."""

import numbers
import reprlib
from collections.abc import Callable
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from . import limits
from .cache import cached
from .errors import InputError, suggestion


def as_printed(values: Any) -> Any:
    """Read a float32 or float16 as the decimal that it prints as, so a threshold of 0.7 stays 7/10."""
    if isinstance(values, float) or getattr(values, "dtype", None) not in (np.float16, np.float32):
        return values
    is_series = hasattr(values, "iloc")  # it keeps its index
    return values.astype(str).astype(float) if is_series else np.asarray(values, str).astype(float)[()]


def number(value: Any) -> Any:
    if type(value) is float:  # the usual case, and a table may hold very many
        return value
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise ValueError(f"= {reprlib.repr(value)} should be a number")
    return as_printed(value)


Real = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(number)]
# With the bounds first, pydantic checks them in compiled code.
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(number)]


@cached(256)
def rational(x: float) -> Fraction:
    """The number that was meant: 0.29 is 29/100, and the float nearest a third is 1/3."""
    simple = Fraction(x).limit_denominator(10**6)
    return simple if float(simple) == x else Fraction(repr(float(x)))


class Checked(BaseModel):
    """A frozen pydantic record whose only error is `InputError`."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        fields = type(self).__pydantic_fields__
        if unnamed:
            raise InputError(f"{type(self).__name__} takes its values by name: {', '.join(fields)}")
        for key, value in values.items():
            if key not in fields:
                raise InputError(f"is not a known key; {suggestion(key, fields)}", (key,))
            if isinstance(value, set | frozenset):
                raise InputError("is a set, which has no order; give a list", (key,))
            values[key] = as_printed(value)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explain(error) from None

    def given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        fields = type(self).__pydantic_fields__
        inherited = ("max_degree", "module")  # these come first, but are best read last
        names = sorted(fields, key=inherited.__contains__)
        return {name: vars(self)[name] for name in names if _differs(vars(self)[name], fields[name].default)}

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return list(self.given().items())

    def __str__(self) -> str:
        return repr(self)


def _differs(value: Any, default: Any) -> bool:
    return value is not None if default is None else value != default


def _explain(error: ValidationError) -> InputError:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.within(*first["loc"])
    if cause is not None:
        return InputError(str(cause), first["loc"])
    if first["type"] == "missing":
        return InputError("is missing", first["loc"])
    message = first["msg"].removeprefix("Input ").replace("Tuple ", "").replace("a valid tuple", "a list")
    return InputError(f"= {reprlib.repr(first['input'])} {message}", first["loc"])


def one_or_many(parse: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """A validator that takes one item or a list, and gives a tuple."""

    def parse_all(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple):
            return (parse(value),)
        items = []
        for index, item in enumerate(value):
            try:
                items.append(parse(item))
            except InputError as error:
                raise error.within(index) from None
        return tuple(items)

    return parse_all


def by_degree(values: Any) -> Any:
    """The values as a list from degree 0. A dict or a series goes by its keys, with 0 where it has none."""
    if not hasattr(values, "items"):
        return values
    pairs = list(values.items())
    listed = {
        int(k): value for k, value in pairs if isinstance(k, int | np.integer) and 0 <= k <= limits.DEGREE
    }
    if len(listed) < len(pairs):
        raise ValueError(
            f"should be a list from degree 0, or have degrees up to {limits.DEGREE:,} as keys, each once"
        )
    return [listed.get(k, 0.0) for k in range(max(listed, default=-1) + 1)]
