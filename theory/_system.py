"""`System`: the one object for the map. Every solver takes one, and a `Model` makes one.

To add a kind of system, write its G and H in JAX and hand them to `System`. If it has a faster way to find
fixed points, override `maps` in a subclass, as `_model/system.py` does for the paper's recursion.
"""

import copy
import dataclasses
import itertools
import json
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.tree_util import Partial
from jax.typing import ArrayLike
from numpy.typing import NDArray

from ..model import InputError, Model, Parameter
from ..model.internal import (
    OVER_HALF,
    cached,
    checks_types,
    html_summary,
    html_table,
    labelled,
    limits,
    note,
    suggestion,
)
from ._jax import float64
from ._maps import Functions, Maps, SampledMaps
from ._numerics import OWN, ROUNDING
from ._stability import Derivatives, autodiff

if TYPE_CHECKING:
    from xarray import Dataset

Function = Callable[[Array, dict[str, Array]], Any]
Values = Mapping[str, float]
NOWHERE: Mapping[str, Any] = MappingProxyType({})


@dataclasses.dataclass(frozen=True)
class FinalState:
    """Where a cascade ends.

    Attributes
    ----------
    q : ndarray
        By module, the conditional exposure probability: the chance that a neighbour of an inactive node is
        active. For a `System` of your own, its state.
    rho : ndarray
        By module, the active share of the nodes, H(q).
    spectral_radius : float
        Of the Jacobian G', by autodiff. The state is stable if it is below 1.
    is_global : bool
        Whether over half of the nodes outside the seeded modules are active.
    global_share : float or None
        The chance of a global cascade, if `solve` was given `nodes`, or the model a number of `seeds`, and if
        a formula gives it.
    doubts : tuple of str
        Why none does.

    Examples
    --------
    >>> state = solve(model.vary(mu=0.1, rho0=0.4))
    >>> state.rho.round(3).tolist(), state.is_global
    ([1.0, 0.0], False)
    """

    q: NDArray
    rho: NDArray
    spectral_radius: float
    is_global: bool
    global_share: float | None = None
    doubts: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        stability = "stable" if self.spectral_radius < 1 else "not stable"
        remarks = [f"Spectral radius {self.spectral_radius:.6g} ({stability})."]
        if self.global_share is not None:
            remarks.append(f"By the formula, the chance of a global cascade is {self.global_share:.3f}.")
        remarks += [f"No formula gives the chance of a global cascade. {doubt}" for doubt in self.doubts]
        where = " on an infinite network" if self.global_share is not None or self.doubts else ""
        if len(self.q) == len(self.rho):
            rows = zip(range(len(self.q)), self.q, self.rho)
            table = html_table(["module", "exposure q", "active share ρ"], rows)
        else:
            table = html_table(["component", "q"], enumerate(self.q))
            table += html_table(["module", "active share ρ"], enumerate(self.rho))
        return html_summary(
            f"The cascade is {'' if self.is_global else 'not '}global{where}.", table, remarks
        )


class Classes(NamedTuple):
    """Entries of q that symmetry keeps equal can share one unknown.

    `of_entry` gives the class of each entry, and `first` the first entry of each class.
    """

    of_entry: NDArray
    first: NDArray

    @classmethod
    def distinct(cls, size: int) -> "Classes":
        return cls(np.arange(size), np.arange(size))

    @classmethod
    def refined(cls, labels: NDArray, image: Callable[[NDArray], NDArray]) -> "Classes":
        """Split the entries with equal labels until a state that is equal on each class has such an image.

        `image` takes the class of each entry, and gives a row of numbers for each entry that must agree.
        """
        classes = np.unique(labels, return_inverse=True)[1]
        while True:
            count = classes.max()
            for column in _clusters(image(classes), ROUNDING.same_links).T:
                classes = np.unique(classes * (column.max() + 1) + column, return_inverse=True)[1]
            if classes.max() == count:
                return cls(classes, np.unique(classes, return_index=True)[1])

    @property
    def size(self) -> int:
        return len(self.first)

    def merged(self, matrix: NDArray) -> NDArray:
        """A matrix such as G' or e, as it acts on states that are given by class."""
        if self.size == len(self.of_entry):
            return matrix[self.first][:, self.first]
        return matrix[self.first] @ (self.of_entry[:, None] == np.arange(self.size))


def equal_entries(q: NDArray) -> NDArray:
    """The same label for the entries of a fixed point that are equal, as far as a solver can tell."""
    return _clusters(q, ROUNDING.same_q)


def _clusters(values: NDArray, gap: float) -> NDArray:
    ordered = np.sort(values, axis=None)
    return np.searchsorted(ordered[1:][np.diff(ordered) > gap], values, side="right")


@cached(8)
def scattered(count: int, size: int) -> NDArray:
    """States that spread evenly over the unit box, with no symmetry: multiples of irrational numbers."""
    return np.arange(1, count + 1)[:, None] * np.sqrt(np.arange(size) + math.pi) % 1


class Slope(NamedTuple):
    """The derivatives of G and H in one parameter at a fixed q, and a `note` on them if they need one."""

    G: NDArray
    H: NDArray
    note: str = ""


class System:
    """Equations of your own: a map q -> G(q) that preserves order on the unit box.

    A cascade iterates G from q = 0, and ends at its least fixed point. `solve`, `sweep`, `critical`,
    `bifurcate`, `fold_curves`, `sensitivity` and `evolve` take a system in place of a model. All derivatives
    come from JAX's autodiff.

    Parameters
    ----------
    G : callable
        ``G(q, p)``, written with `jax.numpy`, for a vector q and a dict p of the parameters. It gives the
        next q. JAX traces it once, in double precision, so make its constant arrays with NumPy.
    H : callable, optional
        ``H(q, p)`` gives the active share: one number, or one for each module. The cascade is global if
        their mean is above one half. By default it is q itself.
    size : int
        The length of q.
    parameters : mapping, optional
        The value of each parameter, by name.
    declared : mapping, optional
        A `model.Parameter` for any of them: its symbol in figures, its range, and what you promise about it.

    Raises
    ------
    InputError
        If G or H leaves the unit box, or G does not preserve order. The message names the point. That is
        checked here at some hundreds of states, and later wherever a solver evaluates them.

    Examples
    --------
    >>> def G(q, p):
    ...     return p["rho0"] + (1 - p["rho0"]) * q**2  # both other neighbours of three must be active
    >>> system = System(G=G, size=1, parameters={"rho0": 0.2})
    >>> solve(system).q.round(6).tolist(), solve(system.vary(rho0=0.6)).is_global
    ([0.25], True)
    """

    @checks_types
    @float64
    def __init__(
        self,
        G: Function,
        H: Function | None = None,
        *,
        size: int,
        parameters: Mapping[str, float] | None = None,
        declared: Mapping[str, Parameter] | None = None,
    ) -> None:
        self._size = limits.whole("size", size, 1, limits.MODULES)
        self._declared = _declarations(parameters or {}, declared or {})
        self._values = {name: self._allowed(name, value) for name, value in (parameters or {}).items()}
        self._compiled = _Compiled(G, H or (lambda q, p: q), self._size, self._values)
        self._check_states()
        for name in self._values.keys() - self._compiled.with_slope():
            self._declared[name] = dataclasses.replace(self._declared[name], stepwise=True)

    @property
    def size(self) -> int:
        """The length of q."""
        return self._size

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter."""
        return dict(self._values)

    @float64
    def G(self, q: ArrayLike, p: Mapping[str, Any] = NOWHERE) -> Array:
        """The next state, as a JAX function. The values in p replace the system's own."""
        return self._compiled.G(*self._arguments(q, p))

    @float64
    def H(self, q: ArrayLike, p: Mapping[str, Any] = NOWHERE) -> Array:
        """The active share by module, as a JAX function. The values in p replace the system's own."""
        return self._compiled.H(*self._arguments(q, p))

    def _arguments(self, q: ArrayLike, p: Mapping[str, Any]) -> tuple[Array, dict[str, Array]]:
        return jnp.float64(q), {name: jnp.float64(value) for name, value in {**self._values, **p}.items()}

    def describe(self, name: str) -> Parameter:
        """A parameter's declaration. It is `stepwise` if G uses it only in comparisons, or not at all."""
        if name not in self._declared:
            known = suggestion(name, self._declared) if self._declared else "it has none"
            raise InputError(f"{name!r} is not a parameter of this system; {known}")
        return self._declared[name]

    def vary(self, changes: Mapping[str, Any] = NOWHERE, /, **more: Any) -> Self:
        """A copy with some parameters changed, by name. It shares what JAX has compiled."""
        varied, changes = copy.copy(self), {**changes, **more}
        varied._values = self._values | {name: self._allowed(name, x) for name, x in changes.items()}
        varied._check_states()
        return varied

    def _allowed(self, name: str, value: Any) -> float:
        parameter, number = self.describe(name), value.item() if getattr(value, "ndim", 1) == 0 else value
        if not (isinstance(number, numbers.Real) and math.isfinite(number)):
            raise InputError(f"{name} = {value!r} should be one finite number; put arrays in G itself")
        if not parameter.allows(number) or (parameter.whole and float(number) % 1):
            raise InputError(f"{name} = {number} is not what was declared: {parameter}")
        return float(number)

    def __repr__(self) -> str:
        return f"System(size={self.size}, parameters={self.parameters})"

    # The rest is what the solvers ask of a system. A kind of system that knows more overrides it.

    def check(self, over: Mapping[str, Sequence[Any]]) -> None:
        """Refuse values that a parameter cannot take, and a G that is invalid at the corners of their box."""
        axes = [[self._allowed(name, value) for value in values] for name, values in over.items()]
        for corner in itertools.product(*(dict.fromkeys([min(axis), max(axis)]) for axis in axes)):
            self.vary(dict(zip(over, corner)))

    def _check_states(self) -> None:
        states = _test_states(self.size)
        maps = self.maps().take(np.zeros(len(states), dtype=int))
        G, _, _ = maps.G(states), maps.H(states), maps.jacobian(states)  # each refuses what it can see
        # A fall in a step has no slope, so values are compared too.
        for low, at_low in zip(states, G):
            falls = (low <= states).all(axis=1)[:, None] & (at_low > G + maps.rounding)
            for j, i in np.argwhere(falls)[:1]:
                raise InputError(
                    f"G does not preserve order: G[{i}] falls from {at_low[i]:.9g} at q = {_written(low)} "
                    f"to {G[j, i]:.9g} at {_place(states[j], self._values)}"
                )

    def maps(self, over: Mapping[str, Sequence[float] | NDArray] = NOWHERE) -> Maps:
        """The batch of maps at some values of the parameters, with a list of equal length for each name."""
        columns = np.broadcast_arrays(np.zeros(1), *(self._values | dict(over)).values())
        return SampledMaps(self._compiled.functions, np.column_stack(columns)[:, 1:])

    def derivatives(
        self, q: NDArray, v: NDArray | None = None, at: Values = NOWHERE, by: tuple[str, ...] = ()
    ) -> Derivatives:
        """Differentiate G in q and `by` some parameters, `at` other values of any.

        Outside the unit box, where Newton's method may stray, G goes on straight.
        """
        inside = q.clip(0, 1)
        found = self._compiled.derivatives("G", inside, v, self._values | dict(at), by)
        G = self.maps({name: [value] for name, value in at.items()}).G(inside)[0]
        return found._replace(G=G + found.G_q @ (q - inside))

    def jacobian_of_H(self, q: NDArray) -> NDArray:
        return self._compiled.derivatives("H", q, None, self._values, ()).G_q

    def slope(self, name: str, q: NDArray) -> Slope:
        G, H = (self._compiled.derivatives(f, q, None, self._values, (name,)).G_p[:, 0] for f in "GH")
        return Slope(G, H)

    def spectral_radius(self, q: NDArray) -> float:
        return self.maps().spectral_radius(q).item()

    @property
    def shares(self) -> NDArray:
        """The share of all nodes that each value of H stands for."""
        return np.full(self._compiled.modules, 1 / self._compiled.modules)

    def is_global(self, rho: NDArray) -> NDArray:
        return rho @ self.shares > OVER_HALF

    def state(self, q: NDArray) -> FinalState:
        """Describe a fixed point."""
        rho = self.maps().H(q)[0]
        return FinalState(q, rho, self.spectral_radius(q), bool(self.is_global(rho)))

    def final_state(self) -> FinalState:
        return self.state(self.maps().final_states()[0])

    def seeds(self) -> tuple[NDArray, NDArray]:
        """The values of q and of rho from which a time course starts."""
        maps, nothing = self.maps(), np.zeros(self.size)
        return maps.G(nothing)[0], maps.H(nothing)[0]

    def within_reach(self) -> NDArray:
        """The entries of q that seeds could reach, if there were any."""
        return np.ones(self.size, dtype=bool)

    def require_slope_at_zero(self) -> None:
        """Refuse to say where a vanishing seed starts to grow, if the maps do not resolve G'(0)."""

    def symmetry(self, q: NDArray) -> Classes:
        """The classes of entries that are equal in q, and that G keeps equal."""
        maps = self.maps().take(np.zeros(OWN.symmetry_states, dtype=int))
        states = scattered(len(maps), self.size)
        return Classes.refined(equal_entries(q), lambda classes: maps.G(states[:, classes]).T)

    def reduced(self, at: Values) -> "System":
        """The system with one unknown for each class of entries that symmetry is known to keep equal."""
        return self

    def is_coupling(self, name: str) -> bool:
        """Whether this parameter only mixes what the modules pass on, so that a new value costs nothing."""
        return False

    @property
    def axis_of_q(self) -> str:
        """The name of the axis that q has in results. That of rho is "module"."""
        return "module" if self.size == len(self.shares) else "component"

    def labelled(self, kind: str, variables: dict, coords: Mapping = NOWHERE, /, **attrs: Any) -> "Dataset":
        """A result that says what it is, and which system it came from."""
        declared = {name: dataclasses.asdict(parameter) for name, parameter in self._declared.items()}
        names = {name: [found["symbol"], found["meaning"]] for name, found in declared.items()}
        described = json.dumps({"size": self.size, "parameters": self._values, "names": names})
        axes = {"module": np.arange(len(self.shares)), self.axis_of_q: np.arange(self.size)}
        return labelled(kind, None, variables, {**coords, **axes}, system=described, **attrs)


def checked_range(given: Model | System, name: str, between: Sequence[float]) -> tuple[float, float]:
    """The ends of a range of one parameter, after checking that the model or system is valid there."""
    given.describe(name)
    if len(between) != 2 or not -math.inf < between[0] < between[1] < math.inf:
        raise InputError(
            f"between = {list(between)} should be the lowest and the highest {name}, in that order"
        )
    for end in between:
        given.vary({name: end})
    return float(between[0]), float(between[1])


def _declarations(values: Values, declared: Mapping[str, Parameter]) -> dict[str, Parameter]:
    for name in values:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"parameters has the name {name!r}; use letters, digits and _ only")
    for name, parameter in declared.items():
        if name not in values or not isinstance(parameter, Parameter):
            raise InputError(f"declared[{name!r}] should be a model.Parameter, for a name in `parameters`")
    found = {name: declared.get(name, Parameter(name, "")) for name in values}
    return {name: dataclasses.replace(own, stepwise=own.stepwise or own.whole) for name, own in found.items()}


@cached(8)
def _test_states(size: int) -> NDArray:
    """The diagonal of the box, more finely near its ends; and states all over it, some on its faces."""
    near_ends = np.geomspace(*OWN.test_distances)
    diagonal = np.sort(np.concatenate([np.linspace(0, 1, OWN.test_states + 1), near_ends, 1 - near_ends]))
    return np.vstack(
        [diagonal[:, None].repeat(size, 1), (1.4 * scattered(OWN.test_states, size) - 0.2).clip(0, 1)]
    )


def _written(q: NDArray) -> str:
    return f"[{', '.join(f'{x:.9g}' for x in q)}]"


def _place(q: NDArray, values: Values) -> str:
    return ", ".join([f"q = {_written(q)}", *(f"{name} = {value:.9g}" for name, value in values.items())])


class _Compiled:
    """A user's functions, traced once. Each value that the solvers take from them is checked."""

    def __init__(self, G: Function, H: Function, size: int, values: Values) -> None:
        self._names, self._rows = tuple(values), int(np.clip(OWN.entries_at_once // size**2, 1, OWN.at_once))
        # JAX keeps a trace for each function object, and the user's may read a global that has changed since.
        self.G, self.H = (
            jax.jit(lambda q, p, f=f: 1.0 * jnp.atleast_1d(jnp.asarray(f(q, p)))) for f in (G, H)
        )
        self._arguments = np.full(size, 0.5), {name: np.float64(value) for name, value in values.items()}
        (length, is_coarse), (self.modules, _) = self._traced("G"), self._traced("H")
        if length != size:
            raise InputError(f"G gives {length} numbers, and should give one for each of size = {size}")
        self._rounding = OWN.float32_rounding if is_coarse else OWN.rounding
        G_at, H_at = (partial(self._in_box, name, jax.jit(self._each(f))) for name, f in self._both().items())
        jacobian = partial(self._jacobian, jax.jit(self._each(jax.jacfwd(self.G))))
        self.functions = Functions(G_at, H_at, jacobian, size, self._rounding)
        self._with_free = cache(self._with_free)

    def _both(self) -> dict[str, Any]:
        return {"G": self.G, "H": self.H}

    def _traced(self, name: str) -> tuple[int, bool]:
        """The length of a function's result, and whether float32 has rounded something in it."""
        function = self._both()[name]
        try:
            program = function.trace(*self._arguments).jaxpr
            jax.eval_shape(jax.jacfwd(function), *self._arguments)
        except Exception as error:  # the user's code may raise anything
            raise InputError(f"{name}(q, p) {_why_it_failed(error, self._names)}") from error
        (result,) = program.out_avals
        if result.ndim != 1 or not result.size or result.dtype != float:
            raise InputError(
                f"{name} should give a vector of float64, and gives {result.dtype} of shape {result.shape}"
            )
        constants = [np.asarray(constant) for constant in program.consts]
        is_coarse = any(x.dtype == np.float32 and (x % 2**-10).any() for x in constants) or any(
            getattr(out.aval, "dtype", None) == np.float32 for line in program.eqns for out in line.outvars
        )
        if is_coarse:
            note(f"{name} uses float32, which has only 7 digits; make its arrays with NumPy, not jax.numpy")
        return result.size, is_coarse

    def _each(self, function: Function) -> Callable[[Array, Array, Array], Array]:
        """The function on the first rows of a buffer. That has one shape, so JAX compiles it once."""

        def each(count: Array, q: Array, p: Array) -> Array:
            def store(i: Array, results: Array) -> Array:
                return results.at[i].set(function(q[i], dict(zip(self._names, p[i]))))

            shape = jax.eval_shape(function, *self._arguments).shape
            return jax.lax.fori_loop(0, count, store, jnp.zeros((len(q), *shape)))

        return each

    @float64
    def _evaluated(self, each: Callable[..., Array], q: NDArray, p: NDArray) -> NDArray:
        padding = np.zeros((-len(q) % self._rows if len(q) else self._rows, 1))
        padded = [np.vstack([x, padding.repeat(x.shape[1], 1)]) for x in (q, p)]
        parts = [
            each(min(len(q) - i, self._rows), *(x[i : i + self._rows] for x in padded))
            for i in range(0, len(padded[0]), self._rows)
        ]
        return np.concatenate(parts)[: len(q)]

    def _in_box(self, name: str, each: Callable[..., Array], q: NDArray, p: NDArray) -> NDArray:
        found = self._evaluated(each, q, p)
        for row, i in np.argwhere(~(abs(found - 0.5) <= 0.5 + max(self._rounding, OWN.slack)))[:1]:
            raise InputError(
                f"{name} leaves the unit box: {name}[{i}] = {found[row, i]:.12g} at {self._where(q, p, row)}"
            )
        # What is left of 1 - sum(p_k) would act as a seed, and could ignite a state that nothing reaches.
        is_rounding = (found < self._rounding) & (q == 0 if name == "G" else False)
        return np.where(is_rounding, 0, found.clip(0, 1))

    def _jacobian(self, each: Callable[..., Array], q: NDArray, p: NDArray) -> NDArray:
        found = self._evaluated(each, q.clip(OWN.inside, 1 - OWN.inside), p)
        least = -OWN.slope_slack * max(self._rounding, OWN.slack)
        for row, i, j in np.argwhere(~((found >= least) & np.isfinite(found)))[:1]:
            fault = "does not preserve order" if found[row, i, j] < 0 else "has no derivative"
            raise InputError(
                f"G {fault}: dG[{i}]/dq[{j}] = {found[row, i, j]:.6g} at {self._where(q, p, row)}"
            )
        return found.clip(0)

    def _where(self, q: NDArray, p: NDArray, row: int) -> str:
        return _place(q[row], dict(zip(self._names, p[row])))

    def _with_free(self, name: str, by: tuple[str, ...]) -> Callable[..., Array]:
        """G or H as a function of all parameters, of q, and of a vector that replaces some of those."""
        return lambda values, q, free: self._both()[name](q, values | dict(zip(by, free)))

    def derivatives(
        self, name: str, q: NDArray, v: NDArray | None, values: Values, by: tuple[str, ...]
    ) -> Derivatives:
        function = Partial(self._with_free(name, by), {key: np.float64(x) for key, x in values.items()})
        inside, free = q.clip(OWN.inside, 1 - OWN.inside), np.array([values[key] for key in by], dtype=float)
        found = autodiff(function, inside, free, 0 * q if v is None else v)
        if not (np.isfinite(found.G_q).all() and np.isfinite(found.G_p).all()):
            raise InputError(f"{name} has no derivative in {' or '.join([*by, 'q'])} at {_place(q, values)}")
        return found

    def with_slope(self) -> set[str]:
        """The parameters in which JAX can differentiate G or H. It cannot see through a comparison."""
        (q, p), found = self._arguments, set()
        watched = jax.custom_jvp(lambda name, y: y, nondiff_argnums=(0,))

        def rule(name: str, values: tuple[Array], tangents: tuple[Any]) -> tuple[Array, Array]:
            found.update([] if isinstance(tangents[0], SymbolicZero) else [name])
            return values[0], 0 * values[0]

        def both(name: str, x: Array) -> Array:
            return watched(name, jnp.append(self.G(q, p | {name: x}), self.H(q, p | {name: x})))

        watched.defjvp(rule, symbolic_zeros=True)
        for name in self._names:
            jax.eval_shape(jax.jacfwd(partial(both, name)), p[name])
        return found


def _why_it_failed(error: Exception, names: Sequence[str]) -> str:
    if isinstance(error, KeyError):
        return f"asks for {error}, which is not among the parameters ({', '.join(names) or 'none'})"
    cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0].rstrip('.')}"
    if isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError):
        return (
            f"cannot be traced by JAX ({cause}); write it with jax.numpy, and with jnp.where in place of `if`"
        )
    return f"failed ({cause}); it is given a vector q and a dict p"
