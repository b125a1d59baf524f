"""Changes to a model's parameters that come to nothing: overridden by later ones, or never looked at."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._model import PARTS, Model, Place
from .._parts.part import Part
from .errors import InputError
from .options import given, no_effect, spellings

ONE_MODULE = "there is only one module"


class Change(NamedTuple):
    """An `option` that gives the parameter `name` each of some `values`."""

    option: str
    name: str
    values: Sequence[Any]

    @property
    def replaces_part(self) -> bool:
        """Whether each value is a whole part. A word changes only the kind."""
        return self.name in PARTS and not any(isinstance(value, str) for value in self.values)


class Ignored(NamedTuple):
    """The parts on which a computation does not depend, and why.

    Of a seeding it still `heeds` some keys, and of a mixing all but the coupling.
    """

    groups: Collection[str]
    reason: str
    heeds: Collection[str] = ("module",)
    least_modules: int = 1  # with fewer, it does depend on them
    refuses_seeds: bool = False  # it will not move them: an error says so, and no warning

    def covers(self, model: Model, place: Place) -> bool:
        if place.group == "mixing" and model.mixing and place.key != model.mixing.parameter:
            return False
        return place.group in self.groups and place.key not in self.heeds

    def refuses(self, model: Model, name: str) -> bool:
        if not self.refuses_seeds or name in vars(model):
            return self.refuses_seeds and name == "seeding"
        try:
            return any(place.group == "seeding" and place.key != "module" for place in model.locate(name))
        except InputError:  # perhaps a parameter of a part that another axis brings in
            return False


NOTHING = Ignored((), "")
WHEN_FULLY_SEEDED = Ignored(["seeding"], "the seeded modules are taken to be fully active", least_modules=2)
WHEN_UNSEEDED = Ignored(
    ["seeding"], "the seed is taken to be vanishingly small", heeds=(), refuses_seeds=True
)
BY_TARGET = Ignored(["seeding"], "target chooses the seeding, and takes only its modules from the model")
BY_MU_C = Ignored(
    ["seeding", "mixing"], "mu_c is found over all couplings, with the seeded modules fully active"
)


class Use(NamedTuple):
    """One computation on a model: the parameters that it moves, and what it ignores."""

    moved: Sequence[Change] = ()
    ignored: Ignored = NOTHING


def changes_in(table: str, values: Mapping[str, Sequence[Any]]) -> list[Change]:
    """The entries of a table such as `over`."""
    return [Change(f"{table}.{name}", name, values[name]) for name in values]


def note_idle_changes(model: Model, variants: Iterable[Sequence[Change]], uses: Sequence[Use]) -> None:
    """Warn of each change that reaches none of the `uses`, in none of the `variants` of the model."""
    if any(use.ignored.refuses(model, change.name) for use in uses for change in use.moved):
        return
    fates: dict[str, list[str | None]] = {}
    for first in variants:
        for use in uses:
            try:
                found = _fates(model, [first, use.moved], use.ignored)
            except InputError:
                return  # the computation itself refuses this, and knows better where the fault lies
            for option, reason in found.items():
                fates.setdefault(option, []).append(reason)
    for option, reasons in fates.items():
        if None not in reasons:
            no_effect(option, because=", and ".join(dict.fromkeys(filter(None, reasons))))


def note_idle_axes(model: Model, axes: Mapping[str, Sequence[Any]], argument: str = "over") -> None:
    """The same for a Python function's `over`, or for its `vary`, which lists only the names."""
    if argument in spellings():
        changes = changes_in(argument, axes)
        spelling = "over[{!r}]" if argument == "over" else "{!r} in vary"
        with given({change.option: spelling.format(change.name) for change in changes}):
            note_idle_changes(model, [[]], [Use(changes)])


def note_idle_keys(model: Model, variants: Iterable[Model]) -> None:
    """Warn of the keys of a [model] table that mean something only among several modules."""
    if model.modules == 1 and all(variant.modules == 1 for variant in variants):
        keys = [f"model.{key}" for key in ("mixing", "sizes") if getattr(model, key) is not None]
        with given({key: key for key in keys}):
            no_effect(*keys, because=ONE_MODULE)


def _fates(model: Model, steps: Sequence[Sequence[Change]], ignored: Ignored) -> dict[str, str | None]:
    """By option: why it has no effect, or None if it has one. Each step is one call of `Model.vary`."""
    fates: dict[str, str | None] = {}
    written: list[tuple[Change, list[Place]]] = []
    for step in steps:
        last = {change.name: change for change in step}
        fates |= {change.option: _overrides(last[change.name]) for change in step}
        model = model.vary({name: change.values[0] for name, change in last.items()})
        whole_keys_first = sorted(last.values(), key=lambda change: change.name not in vars(model))
        written += [(change, _places(model, change)) for change in whole_keys_first]

    lost: dict[Place | str, str] = {}  # why nothing written earlier matters, in a place or in a whole part
    if model.modules < ignored.least_modules:
        ignored = NOTHING
    if model.modules == 1:
        lost = {"mixing": ONE_MODULE, "sizes": ONE_MODULE}
    for change, places in reversed(written):
        reasons = [
            ignored.reason if ignored.covers(model, place) else lost.get(place.group) or lost.get(place)
            for place in places
        ]
        fates[change.option] = reasons[0] if reasons and all(reasons) else None
        for covered in [change.name] if change.replaces_part else places:
            lost.setdefault(covered, _overrides(change))
    return fates


def _overrides(change: Change) -> str:
    return f"{spellings().get(change.option, change.option)} overrides it"


def _places(model: Model, change: Change) -> list[Place]:
    """What a change has written in this model, with a law or a response counted once for each module."""
    name = change.name
    if name in PARTS:
        only_kinds = all(isinstance(value, str) for value in change.values)
        return [
            Place(name, entry, key)
            for entry, part in enumerate(model._group(name, by_module=True))
            for key in (["kind"] if only_kinds else ["kind", *vars(part)])
        ]
    if name in vars(model):
        return [Place(name, 0, name)]
    in_mixing = [place for place in model.locate(name) if place.group == "mixing"]
    return in_mixing + [
        place._replace(key=key)
        for _, place in model.moved_modules(name)
        for key in _written_with(model.part(place), place.key)
    ]


def _written_with(part: Part, key: str) -> Sequence[str]:
    """To give a field is to clear its alternatives."""
    return part.alternatives if key in part.alternatives else [key]
