"""One model near one state, in NumPy. JAX may call back into this, so it must not call JAX."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import html_summary, html_table
from .._tables.modules import NODES, Numbered, modules_of
from .._tables.numpy_curves import NumpyCurves
from .stability import NormalForm, spectrum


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
        The chance of a global cascade, if `solve` was given `nodes`, or the model a number of `seeds`.
    doubts : tuple of str
        Why that chance may be wrong. There are usually none.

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
            chance = f"the chance of a global cascade is {self.global_share:.3f}"
            remarks.append(f"With the given number of nodes or of seeds, {chance}.")
            remarks += [f"That is doubtful. {doubt}" for doubt in self.doubts]
        where = "" if self.global_share is None else " on an infinite network"
        return html_summary(
            f"The cascade is {'' if self.is_global else 'not '}global{where}.",
            html_table(["module", "exposure q", "active share ρ"], zip(range(len(self.q)), self.q, self.rho)),
            remarks,
        )


class Pointwise:
    """G', H and what follows from them, at one q in [0, 1] at a time."""

    def __init__(self, model: Model) -> None:
        self._model, self._mixing = model, model.mixing_matrix
        self._modules, (self._curve,) = Numbered.of([modules_of(model)])
        self._transmission = NumpyCurves(self._modules)

    def jacobian(self, q: NDArray) -> NDArray:
        return self._mixing * self._transmission.slope(q, self._curve)

    def normal_form(self, q: NDArray) -> NormalForm:
        q = q.clip(0, 1)
        return NormalForm.of(
            self.jacobian(q), self._mixing * self._transmission.second_derivative(q, self._curve)
        )

    def activation_slope(self, q: NDArray) -> NDArray:
        return NumpyCurves(self._modules, NODES).slope(q, self._curve)

    def state(self, q: NDArray) -> FinalState:
        """What belongs to a fixed point that is already known."""
        rho = NumpyCurves(self._modules, NODES).value(q, self._curve).clip(0, 1)
        radius = np.maximum(spectrum(self.jacobian(q))[0], 0)
        return FinalState(q, rho, float(radius), bool(self._model.is_global(rho)))
