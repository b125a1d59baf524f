"""mu_c against its certificate, its algebraic value, and the twin's cascades on either side of it."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ... import theory
from ...model import ConvergenceError, Model
from .._certificates.certificate import Certificate
from .._certificates.certify import certify
from .._precision.exact import exact
from .comparison import Comparison, Undecided, close, equal, holds
from .subject import Subject, solved, watched_share
from .tolerances import AGREEMENT

_BELOW = (0.21, 0.47, 0.73, 0.97, 1)  # shares of the couplings that are said not to be global


def _certificate(model: Model) -> Certificate:
    """A proof may fail on a sound mu_c, if that is degenerate or tiny. The twin's cascades still judge it."""
    try:
        return certify(model, AGREEMENT.mu_c_digits)
    except ConvergenceError as failure:
        raise Undecided(str(failure)) from None


def certified(subject: Subject) -> Iterator[Comparison]:
    found = _certificate(subject.model)
    value = theory.mu_c(subject.model)
    inside = close("μ_c", np.nan if value is None else value, float(found.lower), AGREEMENT.mu_c)
    yield inside._replace(words=f"μ_c lies in [{found.lower}, {found.upper}], and the theory has {value!r}.")


def algebraic(subject: Subject) -> Iterator[Comparison]:
    found, root = _certificate(subject.model), exact(subject.model)
    is_inside = Fraction(found.lower) < Fraction(str(root.mu_c.evalf(40))) < Fraction(found.upper)
    inside = holds("it lies in the enclosure", is_inside)
    if (order := root.polynomial.degree()) > 2:
        yield inside._replace(words=f"μ_c is algebraic of degree {order}. {inside.words}".strip())
    else:
        formula = root.latex().replace("\n", r",\quad ")
        yield inside._replace(words=f"μ_c = {root.mu_c}. {inside.words}".strip(), formula=formula)


def beside_mu_c(subject: Subject) -> Iterator[Comparison]:
    """This also judges a mu_c of 0, or none, for which there is no certificate."""
    model, span = subject.model, subject.coupling
    assert span
    mu_c, seeded = theory.mu_c(model), subject.twin.vary(seeding=model.fully_seeded().seeding)

    def excess(coupling: float) -> float:
        return watched_share(model, solved(seeded.vary(**{span.name: coupling})).rho) - 0.5

    beside = AGREEMENT.beside * max(span.high, 1)
    local_up_to = span.high if mu_c is None else mu_c - beside
    weaker = [share * local_up_to for share in _BELOW if local_up_to > 0]
    if mu_c is not None:
        stronger = min(mu_c + beside, span.high)
        # mu_c may be where a tie starts, so half will do.
        is_global = excess(stronger) >= -AGREEMENT.half
        yield holds(f"the twin is global at {span.name} = {stronger!r}, with μ_c = {mu_c!r}", is_global)
    for coupling in weaker:
        is_local = excess(coupling) <= AGREEMENT.half
        yield holds(f"the twin is not global at {span.name} = {coupling!r}, with μ_c = {mu_c!r}", is_local)


def crossing(subject: Subject) -> Iterator[Comparison]:
    """And the other ways to ask for mu_c give the same."""
    yield from beside_mu_c(subject)
    model, span = subject.model, subject.coupling
    assert span
    mu_c, traced = theory.mu_c(model), float(theory.equations(model).mu_c())
    yield equal("Equations.mu_c", None if np.isnan(traced) else traced, mu_c)
    yield equal("critical's mu_c", subject.searches[span].mu_c, mu_c)
