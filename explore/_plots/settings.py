"""The [figures] table: what a journal asks of a figure."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...model import InputError
from ...model.internal import Checked, Real, suggestion

CM = 1 / 2.54  # in inches
WIDTHS = {"one-column": 8.6, "two-column": 17.8}  # in cm, as in Physical Review
FORMATS = ("pdf", "svg", "png")
_NARROWEST, _WIDEST = 6, 60  # in cm
_SCREEN_POINTS, _PRINT_POINTS = 9, 8
_POINTS_PER_CM = 1.4  # of font size for each of width, at most
SCREEN_DPI, _PRINT_DPI = 160, 600


def _centimetres(width: Any) -> Any:
    found = WIDTHS.get(width.strip().lower()) if isinstance(width, str) else width
    if width is None or (isinstance(found, int | float) and _NARROWEST <= found <= _WIDEST):
        return found
    raise ValueError(
        f"= {width!r} should be {', '.join(WIDTHS)}, or a number of centimetres "
        f"from {_NARROWEST} to {_WIDEST}"
    )


def _suffixes(formats: Any) -> tuple[str, ...]:
    given = formats if isinstance(formats, list | tuple | set) else [formats]
    names = [name.lstrip(".") for text in given for name in str(text).lower().replace(",", " ").split()]
    if unknown := [name for name in names if name not in FORMATS]:
        raise ValueError(f"has {unknown[0]!r}, which is not a format; {suggestion(unknown[0], FORMATS)}")
    if not names:
        raise ValueError(f"is empty; choose from {', '.join(FORMATS)}")
    return tuple(dict.fromkeys(names))


class FigureSettings(Checked):
    """Without a `width`, in cm, each figure takes the room that its panes need on a screen."""

    width: Annotated[float | None, BeforeValidator(_centimetres)] = None
    font_size: Annotated[Real, Field(ge=5, le=14)] | None = None
    formats: Annotated[tuple[str, ...], BeforeValidator(_suffixes)] = ("png", "pdf")

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.width and self.points > (most := math.floor(_POINTS_PER_CM * self.width)):
            room = f"leaves no room for the axes in {self.width:g} cm"
            raise InputError(f"font_size = {self.points:g} {room}; the most is {most}")
        return self

    @property
    def points(self) -> float:
        return self.font_size or (_PRINT_POINTS if self.width else _SCREEN_POINTS)

    @property
    def scale(self) -> float:
        """Of the text, against that for which the panes' usual sizes were chosen."""
        return self.points / _SCREEN_POINTS

    @property
    def dpi(self) -> int:
        """Of a PNG file, and of the heat maps in the others."""
        return _PRINT_DPI if self.width else SCREEN_DPI
