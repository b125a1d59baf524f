"""One model near one state, in NumPy. JAX may call back into this, so it must not call JAX."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import Model
from ...model.internal import html_summary, html_table
from .._tables.modules import NODES, Numbered, modules_of
from .._tables.numpy_curves import Derivatives, NumpyCurves
from .links import Links
from .stability import NormalForm, spectral_radius


@dataclass(frozen=True)
class FinalState:
    """Where a cascade ends.

    Attributes
    ----------
    q : ndarray
        By module, the chance that a neighbour of an inactive node is active.
    rho : ndarray
        By module, the active share of the nodes.
    spectral_radius : float
        Of the Jacobian G'. The state is stable if it is below 1.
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
        return html_summary(
            f"The cascade is {'' if self.is_global else 'not '}global{where}.",
            html_table(["module", "exposure q", "active share ρ"], zip(range(len(self.q)), self.q, self.rho)),
            remarks,
        )


class Pointwise:
    """G, H, G' and what follows from them, at one q in [0, 1] at a time. Tables are built on demand."""

    def __init__(self, model: Model) -> None:
        self._model, self.mixing = model, model.mixing_matrix
        self._modules, (self._curve,) = Numbered.of([modules_of(model)])

    @cached_property
    def _transmission(self) -> NumpyCurves:
        return NumpyCurves(self._modules)

    @cached_property
    def _activation(self) -> NumpyCurves:
        return NumpyCurves(self._modules, NODES)

    def g(self, q: ArrayLike) -> Derivatives:
        """Each module's g, which also takes several states at once, and goes on straight outside [0, 1]."""
        return self._transmission.derivatives(q, self._curve)

    def h(self, q: ArrayLike) -> Derivatives:
        """The same for H."""
        return self._activation.derivatives(q, self._curve)

    def G(self, q: ArrayLike) -> NDArray:
        return np.minimum(self.mixing @ self._transmission.value(q, self._curve), 1)

    def H(self, q: ArrayLike) -> NDArray:
        return self._activation.value(q, self._curve).clip(0, 1)

    def jacobian(self, q: ArrayLike) -> NDArray:
        return self.mixing * self.g(q).slope

    def normal_form(self, q: NDArray) -> NormalForm:
        _, slope, second = self.g(q.clip(0, 1))
        return NormalForm.of(self.mixing * slope, self.mixing * second)

    def spectral_radius(self, q: ArrayLike) -> float:
        return spectral_radius(Links.of([self.mixing]), np.zeros(1, dtype=int), self.g(q).slope[None]).item()

    def state(self, q: NDArray) -> FinalState:
        """What belongs to a fixed point that is already known."""
        rho = self.H(q)
        return FinalState(q, rho, self.spectral_radius(q), bool(self._model.is_global(rho)))
