"""The whole table of statements, and what it means for one model."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ... import theory
from ...model import ConvergenceError, Fractional, Gaussian, InputError, Model, Regular, Seeding, Uniform
from ...model.internal import limits
from ...simulate.internal import Rng, seed_of, stream
from .._certificates.certify import certify
from .._precision.exact import exact, is_exact
from .._precision.precise import Precise
from .._twin.float_values import float_probabilities, float_value_notes, is_restated, parts_of
from . import sampled as _sampled
from . import symbolic as _symbolic
from .check import Check
from .corrections import POISSON, POWER_LAW, corrections
from .tolerances import AGREEMENT

_LEAST_DIGITS = 16  # more than double precision, which is to be checked


@dataclass(frozen=True, repr=False)
class Verification:
    """What `check` finds. Printed, it has a line for each check.

    Attributes
    ----------
    checks : list of Check
    applies : dict
        For each of the paper's results, whether the model meets its assumptions. Empty without a model.
    reasons : dict
        For each, the assumptions that are not met, in words.
    notes : list of str
        What could not be done for the model, or only with a proviso.

    Examples
    --------
    >>> row = Check("lemma.sign", "That term is not negative", "symbolic for all k", passed=True)
    >>> Verification([row], applies={}, reasons={}, notes=[])
    passed  lemma.sign: symbolic for all k
    """

    checks: list[Check]
    applies: dict[str, bool]
    reasons: dict[str, str]
    notes: list[str]

    def __repr__(self) -> str:
        rows = (f"{'passed' if c.passed else 'FAILED'}  {c.name}: {c.evidence}" for c in self.checks)
        return "\n".join(
            [*rows, *(f"{name}: {reason}" for name, reason in self.reasons.items()), *self.notes]
        )

    @property
    def passed(self) -> bool:
        """Whether every check did."""
        return all(check.passed for check in self.checks)


def check(model: Model | None = None, *, digits: int = 50, cases: int = 25, rng: Rng = None) -> Verification:
    """Check the paper's statements and our numerics, and say which results hold for a model.

    The algebra of the proofs is done in SymPy, and the statements are tried on random models in mpmath. Each
    assumption is dropped in turn, to find a counterexample. `theory` is compared with `Precise`, `certify`
    and `exact`, and each correction to the paper is computed.

    Parameters
    ----------
    model : Model, optional
        Is compared too, beside three fixed examples. A part of your own is taken by its values in double
        precision, and the notes say so.
    digits : int, default 50
        Of the high-precision arithmetic; at least 16.
    cases : int, default 25
        Random models for each statement.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    Verification

    Examples
    --------
    >>> found = check(model, digits=16, cases=1, rng=0)
    >>> found.passed, found.applies["Theorem 2"]
    (True, True)
    """
    digits, seed, notes = limits.whole("digits", digits, _LEAST_DIGITS, limits.DIGITS), seed_of(rng), []
    limits.whole("cases", cases, 1, limits.SAMPLES)
    checks = [*_symbolic.lemma(), *_symbolic.theorems(), *_sampled.statements(cases, digits, seed)]
    examples = {
        "poisson": POISSON,
        "power_law": POWER_LAW,
        "regular": POISSON.vary(degrees=Regular(degree=4)),
    }
    for name, example in (examples | ({} if model is None else {"model": model})).items():
        checks += on_model(name, example, digits, seed, notes)
    checks += [*_sampled.assumptions(digits, seed), *corrections(seed)]
    found = {} if model is None else applicability(model)
    reasons = {name: "; ".join(unmet) or "its assumptions hold" for name, unmet in found.items()}
    return Verification(checks, {name: not unmet for name, unmet in found.items()}, reasons, notes)


def on_model(name: str, model: Model, digits: int, seed: int, notes: list[str]) -> Iterator[Check]:
    """Our numerics on one model, infinite tail included. What cannot be done for it goes into the notes."""
    notes += [f"{sentence}." for sentence in float_value_notes(parts_of(model))]
    yield from _maps_agree(name, model, digits, seed, notes)
    yield from _mu_c_agrees(name, model, notes)


def _maps_agree(name: str, model: Model, digits: int, seed: int, notes: list[str]) -> Iterator[Check]:
    responses = (model.module(i).response for i in range(model.modules))
    avoided = [part.theta if isinstance(part, Fractional | Gaussian) else 0.5 for part in responses]
    rng, grid = stream(seed), np.linspace(0.1, 0.9, 17)
    states = np.array([rng.choice(grid[abs(grid - q) > AGREEMENT.from_threshold], 2) for q in avoided]).T
    try:
        system = Precise(model, digits)
        error = max(_sampled.error_of_theory(system, q) for q in states)
        evidence = f"{len(states)} sampled cases at {digits} digits"
        yield Check(
            f"{name}.maps",
            "JAX agrees with mpmath on G, H and the Jacobian",
            evidence,
            error < AGREEMENT.maps,
            detail=f"The largest error is {error:.1e}.",
        )
        if model.seeded == [0] and not applicability(model)["Theorem 2"]:
            yield Check(
                f"{name}.theorem2",
                "The seed module stays ahead",
                evidence,
                all(_sampled.seed_module_dominates(system, q) for q in states),
            )
    except InputError as refusal:
        notes.append(f"No high-precision comparison for {name}: {refusal}.")


def _mu_c_agrees(name: str, model: Model, notes: list[str]) -> Iterator[Check]:
    proviso = "" if all(map(is_restated, (*model.degrees, *model.response))) else ", for the float values"
    try:
        found, value = certify(model, AGREEMENT.mu_c_digits), theory.mu_c(model) or np.nan
        yield Check(
            f"{name}.mu_c",
            "The μ_c from JAX lies within 1e-10 of the certified one",
            f"rigorous enclosure{proviso}",
            float(found.lower) - AGREEMENT.mu_c < value < float(found.upper) + AGREEMENT.mu_c,
            detail=f"μ_c lies in [{found.lower}, {found.upper}].",
        )
        if is_exact(model):
            algebraic = exact(model)
            inside = Fraction(found.lower) < Fraction(str(algebraic.mu_c.evalf(40))) < Fraction(found.upper)
            order = algebraic.polynomial.degree()
            yield Check(
                f"{name}.exact",
                "The algebraic μ_c lies in the enclosure",
                f"exact up to k = {max(law.reach for law in model.degrees)}{proviso}",
                inside,
                algebraic.latex().replace("\n", r",\quad ") if order <= 2 else "",
                f"μ_c = {algebraic.mu_c}." if order <= 2 else f"μ_c is algebraic of degree {order}.",
            )
    except InputError as refusal:
        notes.append(f"No enclosure of μ_c for {name}: {refusal}.")
    except ConvergenceError as failure:
        yield Check(
            f"{name}.mu_c",
            "The μ_c that JAX found can be certified",
            f"rigorous enclosure{proviso}",
            False,
            detail=str(failure),
        )


def applicability(model: Model) -> dict[str, list[str]]:
    """For each result, the assumptions that this model does not meet."""
    d, mixing = model.modules, model.mixing_matrix
    between = mixing[~np.eye(d, dtype=bool)]
    several = {"there is only one module": d == 1}
    outside = several | {"every module has seeds": d > 1 and len(model.seeded) == d}
    unmet = {
        "Theorem 1 and the sandwich property": {},  # a Model's F cannot decrease
        "Theorem 2": several
        | {
            "the degree laws differ": len(set(model.degrees)) > 1,
            "the responses differ": len(set(model.response)) > 1,
            "pairs of modules are not all linked alike": d > 1 and np.ptp(between) > AGREEMENT.mixing,
            f"μ is not below 1/d = {1 / d:.4g}": d > 1 and between.max() >= 1 / d,
            "more than one module has seeds": len(model.seeded) > 1,
        },
        "μ_c bounds every seeding": outside,
        "μ_c follows from a one-variable map": outside
        | {
            "the unseeded modules differ, or are not linked alike to the seeded ones": len(model.seeded) < d
            and not model.one_variable()
        },
        "Gleeson's equations": {
            "the seeding depends on degree": not all(_is_uniform(part, model) for part in model.seeding)
        },
    }
    return {name: [reason for reason, fails in reasons.items() if fails] for name, reasons in unmet.items()}


def _is_uniform(seeding: Seeding, model: Model) -> bool:
    """A user's seeding is uniform if it gives one chance to every degree that the module has."""
    law = model.module(seeding.module).degrees
    if not seeding.is_user_defined or law.reach > limits.DEGREE:
        return isinstance(seeding, Uniform)
    pk = np.array(float_probabilities(law))
    return bool(np.ptp(seeding.by_degree(pk)[pk > 0]) == 0)
