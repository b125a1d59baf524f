"""The one description that theory, simulation and checks all take."""

import dataclasses
import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, PlainValidator, model_validator

from ._parts.degrees import Degrees, pooled
from ._parts.mixing import UNMATCHED, Mixing
from ._parts.parameter import Parameter
from ._parts.part import Part, kinds, one_of
from ._parts.response import Custom, Fractional, Gaussian, Response, Thresholds
from ._parts.seeding import ALL, Seeding, Uniform, nodes_for
from ._parts.wiring import Correlated, Directed, Random, Weights, Wiring
from ._shared import limits
from ._shared.argument_types import as_numbers
from ._shared.cache import cached
from ._shared.errors import InputError, suggestion
from ._shared.html import html_summary, html_table
from ._shared.records import Checked, Real, Whole, one_or_many

PARTS = ("degrees", "mixing", "response", "seeding", "wiring")
_GROUPS = (*PARTS, "out_degrees")  # of the parts that hold parameters
SHARED = ("mixing", "wiring")  # by all modules
TIE = 1e-12  # so that rounding does not make a share of exactly `global_above` global
OVER_HALF = 0.5 + TIE
PATH = re.compile(r"(?:(?P<group>\w+)(?:\[(?P<entry>\d+)\])?\.)?(?P<field>\w+)")  # as in degrees[1].mean
_NUMBERS = ("modules", "sizes", "global_above")  # the keys that are no parts
_SAME_RATE = 1e-13  # shares of links that symmetry makes equal differ by no more
_PARTS_SHOWN = 6  # of each group, in a notebook
Given = Part | Mapping[str, Any]


class Module(NamedTuple):
    """The parts of one module."""

    degrees: Degrees
    response: Response
    seeding: Seeding | None


class Place(NamedTuple):
    """The position of one value in a model, such as degrees[1].mean."""

    group: str
    entry: int
    key: str


class OneVariable(NamedTuple):
    """The reduction to Eq. (12): a `module` for all unseeded ones, and its links to seeded ones per mu."""

    module: int
    rate: float


_mixing, _response, _wiring = one_of(Mixing), one_of(Response), one_of(Wiring)


def _response_or_function(value: Any) -> Response:
    return Custom(function=value) if callable(value) else _response(value)


def _one_wiring(value: Any) -> Wiring:
    if isinstance(value, Weights):
        raise InputError("is given weights; give those as `weights`, beside the wiring")
    if isinstance(value, list | tuple):
        raise InputError("is a list, but one wiring serves all modules, and no two can be combined")
    return Random() if value is None else _wiring(value)


def _weights(value: Any) -> Weights | None:
    if not (value is None or isinstance(value, Weights | Mapping)):
        raise InputError(
            f"= {reprlib.repr(value)} should be a table such as {{ values = [1, 5], chances = [0.8, 0.2] }}"
        )
    return Weights(**{str(key): x for key, x in value.items()}) if isinstance(value, Mapping) else value


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "degrees": one_or_many(one_of(Degrees)),
    "mixing": lambda value: None if value is None else _mixing(value),
    "response": one_or_many(_response_or_function),
    "seeding": one_or_many(one_of(Seeding)),
    "wiring": _one_wiring,
    "weights": _weights,
}


def parse_part(name: str, value: Any) -> Any:
    try:
        return _PARSERS[name](value)
    except InputError as error:
        raise error.within(name) from None


class Model(Checked):
    """A modular random network, a rule of activation and the seeds. Immutable and validated.

    Each part is an object, or a dict as in a model file. The arguments become attributes of the same names;
    there `degrees`, `response` and `seeding` are always tuples.

    Parameters
    ----------
    modules : int
        How many there are.
    degrees : Degrees or list of Degrees
        One law for all modules, or one for each.
    mixing : Complete, Ring, Planted or Matrix
        Not needed for one module.
    response : Response, callable or list of them
        One for all modules, or one for each. A callable is F(m, k), for one pair of whole numbers.
    seeding : Seeding or list of Seeding
        One for each seeded module, or one with ``module="all"`` for the whole network.
    sizes : sequence of float, optional
        The modules' relative sizes. They are equal by default.
    wiring : Directed, Correlated or Cliques, optional
        By default it is `Random`, as in the paper.
    weights : Weights, optional
        For a random or a directed wiring.
    global_above : float, default 0.5
        The active share above which a cascade is global. See `is_global`.

    Examples
    --------
    >>> model = Model(
    ...     modules=2,
    ...     degrees=Poisson(mean=20),
    ...     mixing=Complete(mu=0.24),
    ...     response=Fractional(theta=0.4),
    ...     seeding=TopDegree(rho0=0.1),
    ... )
    >>> model.vary(mu=0.25).mixing_matrix.tolist()
    [[0.75, 0.25], [0.25, 0.75]]
    """

    modules: Annotated[Whole, Field(ge=1, le=limits.MODULES)]
    degrees: Annotated[tuple[Degrees, ...], PlainValidator(_PARSERS["degrees"])]
    mixing: Annotated[Mixing | None, PlainValidator(_PARSERS["mixing"])] = None
    response: Annotated[tuple[Response, ...], PlainValidator(_PARSERS["response"])]
    seeding: Annotated[tuple[Seeding, ...], PlainValidator(_PARSERS["seeding"])]
    sizes: tuple[Annotated[Real, Field(ge=1e-100, le=1e100)], ...] | None = None
    wiring: Annotated[Wiring, PlainValidator(_PARSERS["wiring"])] = Random()
    weights: Annotated[Weights | None, PlainValidator(_weights)] = None
    global_above: Annotated[Real, Field(gt=0, lt=1)] = 0.5

    def __init__(
        self,
        /,
        *,
        modules: int | None = None,
        degrees: Given | Sequence[Given] | None = None,
        mixing: Given | None = None,
        response: Given | Callable[[int, int], float] | Sequence[Any] | None = None,
        seeding: Given | Sequence[Given] | None = None,
        sizes: Sequence[float] | None = None,
        wiring: Given | None = None,
        weights: Weights | Mapping[str, Any] | None = None,
        global_above: float | None = None,
        **others: Any,
    ) -> None:
        parts = zip(
            ("modules", *PARTS, "sizes", "weights", "global_above"),
            (modules, degrees, mixing, response, seeding, wiring, sizes, weights, global_above),
        )
        super().__init__(**{name: part for name, part in parts if part is not None}, **others)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self._check_counts()
        self._check_links()
        self._check_wiring()
        return self

    def _check_counts(self) -> None:
        d, seeded = self.modules, self.seeded
        for name in ("degrees", "response"):
            if len(getattr(self, name)) not in (1, d):
                raise InputError(f"lists {len(getattr(self, name))} for {d} modules; give 1 or {d}", (name,))
        if self.sizes is not None and len(self.sizes) != d:
            raise InputError(f"lists {len(self.sizes)} for {d} modules", ("sizes",))
        if self.mixing is None and d > 1:
            raise InputError(f"is missing, and {d} modules need it", ("mixing",))
        if not self.seeding:
            raise InputError("is empty; for no seeds use rho0 = 0", ("seeding",))
        if len(self.seeding) > 1 and any(part.module == ALL for part in self.seeding):
            raise InputError(
                f'= "{ALL}" seeds the whole network, so it cannot be listed beside another seeding; give it '
                "alone, or give each entry its own module",
                ("seeding", "module"),
            )
        if max(seeded) >= d:
            raise InputError(
                f"= {max(seeded)} is not a module: they count from 0 to {d - 1}", ("seeding", "module")
            )
        if len(set(seeded)) < len(seeded):
            raise InputError("names a module twice; give each entry its own `module`", ("seeding",))

    def _check_links(self) -> None:
        try:
            _ = self.mixing_matrix
        except InputError as error:
            raise error.within("mixing") from None

    def _check_wiring(self) -> None:
        if self.weights:
            self._check_weights()
        if isinstance(self.wiring, Directed):
            self._check_out_degrees()
        elif isinstance(self.wiring, Correlated):
            try:
                self.wiring.check(list(self._group("degrees", by_module=True)))  # pyright: ignore
            except InputError as error:
                raise error.within("wiring") from None

    def _check_weights(self) -> None:
        if not isinstance(self.wiring, Random | Directed):
            raise InputError(
                f"cannot be combined with {self.wiring.adds()}; use a random or a directed wiring",
                ("weights",),
            )
        for response in self.response:
            if type(response) not in (Fractional, Gaussian, Thresholds):
                raise InputError(
                    f"have no meaning for the response {response.kind!r}, which counts neighbours; use a "
                    "fractional, gaussian or thresholds response",
                    ("weights",),
                )

    def _check_out_degrees(self) -> None:
        """The mixing sets how many links each module sends, and a law of out-degrees has to agree."""
        d, place = self.modules, ("wiring", "out_degrees")
        if len(self.out_degrees) not in (0, 1, d):
            raise InputError(f"lists {len(self.out_degrees)} for {d} modules; give 1 or {d}", place)
        means = np.resize([law.mean_degree for law in self.out_degrees or self.degrees], d)

        def misfits(e: NDArray) -> list[tuple[int, str]]:
            sent = self.ends @ e / self.shares
            return [
                (i, f"the in-degrees and the mixing have module {i} send {sent[i]:.6g} links per node")
                for i in np.flatnonzero(abs(sent - means) > UNMATCHED * means).tolist()
            ]

        at_hand = misfits(self.mixing_matrix)
        # A matrix may also be scaled away from its own out-degrees, as they only matter to a seeding.
        as_listed = misfits(self.mixing.formula(1, self.ends)) if self.mixing else at_hand
        if self.out_degrees and at_hand and as_listed:
            i, cause = at_hand[0]
            raise InputError(f"has a mean of {means[i]:.6g}, but {cause}; give it that mean", place)
        for i, cause in at_hand:
            if any(part.module in (i, ALL) and not isinstance(part, Uniform) for part in self.seeding):
                raise InputError(
                    f"needs another mean than {means[i]:.6g}, since the seeding goes by out-degree "
                    f"and {cause}; list a law with its mean for each module, or seed uniformly",
                    place,
                )

    @property
    def out_degrees(self) -> tuple[Degrees, ...]:
        """The laws of the out-degrees, if a directed wiring gives any."""
        return self.wiring.out_degrees if isinstance(self.wiring, Directed) else ()

    @property
    def structure(self) -> str:
        """What its networks have beyond the paper's, such as "direction and weights". It is empty if none."""
        return " and ".join(filter(None, [self.wiring.adds(), self.weights and "weights"]))

    def module(self, i: int) -> Module:
        """Module i's degree law, response and seeding. Of the whole network's seeds, it gets its own part."""
        if self.network_seeding:
            seeding = self.network_seedings[i]._with("module", i)
        else:
            seeding = next((part for part in self.seeding if part.module == i), None)
        return Module(self.degrees[i % len(self.degrees)], self.response[i % len(self.response)], seeding)

    @property
    def seeded(self) -> list[int]:
        """The modules that have a seeding."""
        return [part.module for part in self.seeding if part.module != ALL] or list(range(self.modules))

    @property
    def network_seeding(self) -> Seeding | None:
        """The seeding, if it takes its seeds from the whole network."""
        return next((part for part in self.seeding[:1] if part.module == ALL), None)

    @property
    def network_law(self) -> Degrees:
        """The law of the degree by which seedings go, over all nodes. With direction it is the out-degree."""
        return pooled(self.out_degrees or self.degrees, self.sizes)

    def law_of(self, seeding: Seeding) -> Degrees:
        """The law of that degree among the nodes that one of the model's seedings chooses from."""
        laws = self.out_degrees or self.degrees
        return self.network_law if seeding.module == ALL else laws[seeding.module % len(laws)]

    @property
    def network_seedings(self) -> tuple[Seeding, ...]:
        """Each module's own part of the `network_seeding`. Modules with the same law have equal ones."""
        seedings = _within_modules(self.seeding[0], self.out_degrees or self.degrees, self.sizes)
        return seedings * (self.modules // len(seedings))

    @property
    def shares(self) -> NDArray:
        """Each module's share of the nodes."""
        sizes = np.ones(self.modules) if self.sizes is None else np.array(self.sizes)
        return sizes / sizes.sum()

    @property
    def ends(self) -> NDArray:
        """Each module's number of edge ends, per node of the whole network."""
        return self.shares * [law.mean_degree for law in self.degrees]

    @property
    def mixing_matrix(self) -> NDArray:
        """The mixing matrix e_ij: the share of module i's edge ends that lead to module j. Rows sum to 1."""
        sizes, directed = self.sizes or (1.0,) * self.modules, isinstance(self.wiring, Directed)
        return _mixing_matrix(self.mixing, self.degrees, sizes, directed).copy()

    def is_global(self, rho: ArrayLike) -> NDArray:
        """Whether more than a share `global_above` of the nodes outside the seeded modules are active.

        Parameters
        ----------
        rho : array
            The active share of each module, with the modules on the last axis.

        Returns
        -------
        ndarray of bool
            If every module has seeds, all nodes count.

        Examples
        --------
        >>> model.is_global([[1, 0.4], [1, 0.6]]).tolist()
        [False, True]
        """
        shares, rho = self.shares, as_numbers("rho", rho)
        if rho.shape[-1:] not in ((), shares.shape):
            raise InputError(f"rho has {rho.shape[-1]} values on its last axis, for {self.modules} modules")
        return goes_global(rho * shares, shares, self.seeded, self.global_above + TIE)

    def fully_seeded(self) -> "Model":
        """The model with every node of each seeded module active: no seeding of them spreads further.

        Returns
        -------
        Model

        Examples
        --------
        >>> model.fully_seeded().seeding
        (Uniform(rho0=1.0),)
        """
        return self.vary(seeding=[Uniform(rho0=1, module=part.module) for part in self.seeding])

    def one_variable(self) -> OneVariable | None:
        """The reduction to one variable, Eq. (12) of the paper, if the unseeded modules are all alike."""
        others = [i for i in range(self.modules) if i not in self.seeded]
        if self.mixing is None or self.structure or len({self.module(i) for i in others}) != 1:
            return None
        rates = self.mixing.pattern(self.ends)[others][:, self.seeded].sum(axis=1)
        return OneVariable(others[0], float(rates[0])) if np.ptp(rates) < _SAME_RATE else None

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each numeric parameter, named as `vary` takes it."""
        found: dict[str, dict[Place, float]] = {}
        for group in _GROUPS:
            for index, part in enumerate(self._group(group)):
                for key in part.declared:
                    if (value := getattr(part, key)) not in (None, ALL):
                        found.setdefault(key, {})[Place(group, index, key)] = value
        named = {}
        for key, values in found.items():
            groups = {place.group for place in values}
            for place, value in values.items():
                differs = len({values[other] for other in values if other.group == place.group}) > 1
                if differs or any(part._is_displaced(key) for part in self._group(place.group)):
                    named[f"{place.group}[{place.entry}].{key}"] = value
                else:
                    named[key if len(groups) == 1 else f"{place.group}.{key}"] = value
        return named

    def describe(self, name: str) -> Parameter:
        """A parameter's symbol, meaning and range, and whether G is smooth in it.

        Parameters
        ----------
        name : str
            As `vary` takes it.

        Returns
        -------
        Parameter
            If several parts have it, what holds for all of them. The range is that in this model: a cut
            limits the mean, and lets gamma fall below 2.

        Examples
        --------
        >>> model.describe("mu").meaning, model.describe("mu").stepwise
        ('share of links between modules', False)
        """
        places = self.locate(name)
        parts = [self.part(place) for place in places]
        found = [part._declaration(place.key) for part, place in zip(parts, places)]
        declared = [parameter for parameter in found if parameter]
        if len(declared) < len(found):
            raise InputError(
                f"{name} is not a number that can move; choose from {', '.join(self.parameters)}"
            )
        # A name has one sense in all our parts. In a user's it may have another, and move G the other way.
        one_sense = len({type(part) if part.is_user_defined else None for part in parts}) == 1
        return dataclasses.replace(
            declared[0],
            at_least=max(parameter.at_least for parameter in declared),
            above=max(parameter.above for parameter in declared),
            at_most=min(parameter.at_most for parameter in declared),
            stepwise=any(parameter.stepwise for parameter in declared),
            whole=any(parameter.whole for parameter in declared),
            monotone=one_sense and all(parameter.monotone for parameter in declared),
            linear=one_sense and all(parameter.linear for parameter in declared),
        )

    @property
    def coupling_name(self) -> str:
        """The name that moves the mixing's own parameter alone: a user's part may have a `mu` too."""
        assert self.mixing
        return (
            self.mixing.parameter
            if self.is_coupling(self.mixing.parameter)
            else f"mixing.{self.mixing.parameter}"
        )

    def is_coupling(self, name: str) -> bool:
        """Whether a name refers to the mixing's own parameter, `mu` or `coupling`, and to nothing else."""
        return self.mixing is not None and self.locate(name) == [Place("mixing", 0, self.mixing.parameter)]

    def vary(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> "Model":
        """A copy with some parameters changed.

        A plain name (`mu`, `mean`) changes every part that has it, and a path (`degrees[1].mean`) just one.
        A key of the model (`modules`, `degrees`) is replaced whole, and `seeding="uniform"` changes the kind.
        Whole keys are replaced first, and then parameters in the order given, so the last one wins.
        A seeding's `seeds` replaces its `rho0`, a law's `uncut_mean` its `mean`, and the reverse.

        Parameters
        ----------
        changes : mapping, optional
            New values by name, for names that are paths.
        **more
            New values by name.

        Returns
        -------
        Model

        Examples
        --------
        >>> model.vary({"degrees[1].mean": 10}, mu=0.1).degrees
        (Poisson(mean=20.0), Poisson(mean=10.0))
        """
        if not (changes is None or hasattr(changes, "keys")):
            raise InputError("vary takes values by name, as in vary(mu=0.1) or vary({'degrees[1].mean': 5})")
        changes = {**(changes or {}), **more}
        if isinstance(kind := changes.get("wiring"), str):  # no two kinds share a field
            kept = self.wiring.given() if kind == self.wiring.kind else {}
            own = kinds().get(kind, Random).declared.keys() & changes.keys()
            changes["wiring"] = {"kind": kind, **kept, **{key: changes[key] for key in own}}
        fields = {name: self._replacement(name, changes.pop(name)) for name in vars(self) if name in changes}
        for group, new in self._edit(fields, changes).items():
            parts = _in_field(group, fields)
            try:
                parts = [type(part)(**vars(part)) if id(part) in new else part for part in parts]
            except InputError as error:
                raise error.within(group) from None
            fields |= _as_field(group, parts)
        if any(fields[key] is not vars(self)[key] for key in fields.keys() & _NUMBERS):
            return type(self)(**vars(self) | fields)
        # Each part has been checked by itself.
        varied = self.model_copy(update=fields)
        varied._check_counts()
        if "mixing" in fields or "degrees" in fields:
            varied._check_links()
        varied._check_wiring()
        return varied

    def _edit(self, fields: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, set[int]]:
        """Add parts with the changed values to `fields`, and return their identities by group.

        They are not validated yet: only the final combination has to fit together.
        """
        edited: dict[str, set[int]] = {}
        for name, value in changes.items():
            draft = self.model_copy(update=fields) if fields else self
            groups: dict[str, list[Part]] = {}
            for group, index, key in draft.locate(name):
                parts = groups.setdefault(group, list(draft._group(group, by_module="[" in name)))
                parts[index] = parts[index]._with(key, value)
                edited.setdefault(group, set()).add(id(parts[index]))
                fields |= _as_field(group, parts)
        return edited

    def _replacement(self, name: str, value: Any) -> Any:
        if name in _NUMBERS:
            return limits.whole(name, value, 1, limits.MODULES) if name == "modules" else value
        if isinstance(value, str) and name in PARTS:
            value = [{**part.given(), "kind": value} for part in self._group(name)]
            value = value[0] if len(value) == 1 else value
        return parse_part(name, value)

    def locate(self, name: str) -> list[Place]:
        """The places of all the values that a parameter name refers to."""
        wanted, position, key = _path(str(name))
        places = [
            Place(group, index, key)
            for group in _GROUPS
            if wanted in (None, group)
            for index, part in enumerate(self._group(group, by_module=position is not None))
            if key in part.__dict__ and (position is None or position == str(index))
        ]
        if not places:
            raise InputError(f"{name!r} is not a parameter of this model; {self._remedy_for(str(name))}")
        return places

    def _remedy_for(self, name: str) -> str:
        wirings = (kind for kind in kinds().values() if issubclass(kind, Wiring))
        if kind := next((kind for kind in wirings if name in (kind.kind, *kind.__pydantic_fields__)), None):
            return f'it comes with wiring = {{ kind = "{kind.kind}", ... }}'
        if name in Weights.__pydantic_fields__:
            return "give the weights whole, as weights = { values = [...], chances = [...] }"
        if name in vars(self):
            return "it is one of its keys, which can be set or swept but not searched"
        return suggestion(name, self.parameters)

    def moved_modules(self, name: str) -> list[tuple[int, Place]]:
        """Each module that a parameter name affects, with the value's place. Shared parts are in none."""
        found = []
        for place in self.locate(name):
            if place.group == "seeding":
                found += [
                    (i, place) for i in (self.seeded if self.network_seeding else [self.seeded[place.entry]])
                ]
            elif place.group not in SHARED:
                is_shared = len(getattr(self, place.group)) == 1 and "[" not in name
                modules = range(self.modules) if is_shared else [place.entry]
                found += [(i, place._replace(entry=i)) for i in modules]
        return found

    def part(self, place: Place) -> Part:
        """The part at a place that `locate` gave."""
        return self._group(place.group, by_module=True)[place.entry]

    def _group(self, group: str, by_module: bool = False) -> tuple[Part, ...]:
        parts = getattr(self, group)
        if group in SHARED:
            return () if isinstance(parts, Random | None) else (parts,)
        return parts * self.modules if by_module and group != "seeding" and len(parts) == 1 else parts

    def to_dict(self) -> dict[str, Any]:
        """The `[model]` table of a model file. `Model(**model.to_dict())` is the same model.

        Returns
        -------
        dict

        Examples
        --------
        >>> model.to_dict()["degrees"]
        {'kind': 'poisson', 'mean': 20.0}
        """
        table = self.given()
        for name in table.keys() & PARTS:
            parts = [part.to_dict() for part in self._group(name)]
            table[name] = parts[0] if len(parts) == 1 else parts
        return table | ({"weights": self.weights.to_dict()} if self.weights else {})

    def _repr_html_(self) -> str:
        rows = []
        for group in PARTS:
            parts = self._group(group)
            for i, part in enumerate(parts[:_PARTS_SHOWN]):
                values = _listed(part)
                rows.append((f"{group}[{i}]" if parts[1:] else group, part.kind, values))
            if more := len(parts[_PARTS_SHOWN:]):
                rows.append((group, f"and {more:,} more", ""))
        if self.sizes:
            rows.append(("sizes", "", ", ".join(f"{size:g}" for size in self.sizes)))
        if self.weights:
            rows.append(("weights", "", _listed(self.weights)))
        if "global_above" in self.given():
            rows.append(("global_above", "", f"{self.global_above:g}"))
        table = html_table(["part", "kind", "parameters"], rows, most=None)
        return html_summary(f"A model of {self.modules:,} module{'s' * (self.modules > 1)}", table)

    def __repr_args__(self) -> list[tuple[str, Any]]:
        single = {name: parts[0] for name in PARTS if len(parts := self._group(name)) == 1}
        return list((self.given() | single).items())


def _listed(record: Checked) -> str:
    return ", ".join(f"{key} = {value}" for key, value in record.given().items())


def _in_field(group: str, fields: Mapping[str, Any]) -> Sequence[Part]:
    """The parts of a group that some of a model's fields hold."""
    if group == "out_degrees":
        return fields["wiring"].out_degrees
    return [fields[group]] if group in SHARED else fields[group]


def _as_field(group: str, parts: Sequence[Part]) -> dict[str, Any]:
    """The field of a model that holds a group of parts."""
    if group == "out_degrees":
        return {"wiring": Directed.model_construct(out_degrees=tuple(parts))}
    return {group: parts[0] if group in SHARED else tuple(parts)}


def unchecked(model: Model, changes: Mapping[str, Any]) -> Model:
    """The model with other values of some parameters, which may be JAX's tracers and so are not validated."""
    model._edit(fields := {}, changes)
    return model.model_copy(update=fields)


def require_plain(model: Model, job: str, remedy: str = "") -> None:
    """Refuse a job that rests on the paper's undirected, unweighted and randomly wired networks."""
    if model.structure:
        raise InputError(f"{job} does not apply to a model with {model.structure}{remedy and '; '}{remedy}")


@cached(256)
def _path(name: str) -> tuple[Any, ...]:
    """The group, the entry and the key that a parameter's name gives."""
    path = PATH.fullmatch(name)
    return path.groups() if path else (None, None, "")


def snapshot(model: Model) -> Model:
    """The model with each response function fixed for one call, as it may have changed since the last."""
    functions = {part for part in model.response if isinstance(part, Custom) and not part.is_snapshot}
    if not functions:
        return model
    snapshots: dict[Response, Response] = {part: part.snapshot() for part in functions}
    return model.model_copy(update={"response": tuple(snapshots.get(part, part) for part in model.response)})


def nodes_by_module(model: Model, nodes: int) -> NDArray:
    """The whole number of nodes in each module, when they have `nodes` on average."""
    total = limits.whole("nodes", nodes, 1, limits.NODES // model.modules) * model.modules
    sizes = np.diff(np.round(np.cumsum([0, *model.shares]) * total)).astype(np.int64)
    if not sizes.all():
        raise InputError(f"nodes = {nodes} leaves module {sizes.argmin()} empty; use more nodes")
    return sizes


def at_size(model: Model, nodes: int) -> Model:
    """The model with `nodes` per module: each whole number of seeds is given as a share of its module."""
    sizes = nodes_by_module(model, nodes)
    seeding = tuple(part.at_size(int(nodes_for(part, sizes))) for part in model.seeding)
    return model.model_copy(update={"seeding": seeding})


@cached(64)
def _within_modules(
    seeding: Seeding, laws: tuple[Degrees, ...], sizes: tuple[float, ...] | None
) -> tuple[Seeding, ...]:
    network = pooled(laws, sizes)
    return tuple(seeding if law == network else seeding.within(law, network) for law in laws)


@cached(4)
def _mixing_matrix(
    mixing: Mixing | None, degrees: tuple[Degrees, ...], sizes: tuple[float, ...], directed: bool
) -> NDArray:
    """The mixing matrix, cached because validation asks for it first and the caller next."""
    ends = np.divide(sizes, sum(sizes)) * [law.mean_degree for law in degrees]
    return np.ones((1, 1)) if mixing is None else mixing.matrix(ends, directed)


def seeding_parts(seeding: Any, seeds: Any) -> Sequence[Seeding]:
    """The parts of the `seeding`, or none if `seeds` are named in its place."""
    if (seeding is None) == (seeds is None):
        raise InputError("give either a seeding or a list of seeds")
    if seeding is None:
        return ()
    entries = seeding if isinstance(seeding, list | tuple) else [seeding]
    if not any(isinstance(entry, Seeding | Mapping | str) for entry in entries):
        raise InputError(
            f"seeding = {reprlib.repr(seeding)} should be a rule such as Uniform(rho0=0.1); to name the "
            "nodes, write seeds=[...]"
        )
    return parse_part("seeding", seeding)


def goes_global(active: NDArray, sizes: NDArray, seeded: ArrayLike, level: float) -> NDArray:
    """Whether the active share outside the seeded modules is above a level; of all, if each has seeds."""
    watched = watched_modules(sizes.shape[-1], seeded)
    return active @ watched > level * (sizes @ watched)


def watched_modules(modules: int, seeded: ArrayLike) -> NDArray:
    """An array with 1 for each module that counts toward a global cascade, and 0 for the others."""
    watched = np.ones(modules)
    watched[np.asarray(seeded, dtype=int)] = 0
    return watched if watched.any() else 1 - watched
