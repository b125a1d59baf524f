"""What a file of modules says, in whichever layout it says it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..tables.codes import Coded
from .join import Naming


class Listing(NamedTuple):
    names: Sequence[str]  # of nodes, each once
    modules: Coded  # with a code for each of those
    naming: Naming  # to which the names belong
    reading: str
    notes: list[str]
    place_of: Callable[[str], str | None]  # a node's or a module's first line
    leftovers: str | None = None  # the module of nodes that are not listed, if they may be left out
