"""The whole table of statements, and what it means for one model."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ... import theory
from ...model import ConvergenceError, InputError, Model, Regular
from ...model.internal import limits
from ...simulate.internal import Rng, seed_of, stream
from .._precision.certify import certify
from .._precision.exact import exact, is_exact
from .._precision.precise import Precise
from . import sampled as _sampled
from . import symbolic as _symbolic
from .check import Check
from .corrections import POISSON, POWER_LAW, corrections


@dataclass(frozen=True, repr=False)
class Verification:
    """The `checks`, which results apply to the model (`applies`) and why (`reasons`), and `notes`."""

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
        return all(check.passed for check in self.checks)


def check(model: Model | None = None, *, digits: int = 50, cases: int = 25, rng: Rng = None) -> Verification:
    """Check the paper's statements and our numerics, drop each assumption, and say what holds for a model."""
    digits, seed, notes = limits.whole("digits", digits, 16, limits.DIGITS), seed_of(rng), []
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
    system, rng = Precise(model, digits), stream(seed)
    # Away from a sharp threshold, where a power law's sum would take minutes at this precision.
    theta = np.array([getattr(model.module(i)[1], "theta", 0.5) for i in range(model.modules)])
    grid = np.linspace(0.1, 0.9, 17)
    states = np.array([rng.choice(grid[abs(grid - centre) > 0.12], 2) for centre in theta]).T
    try:
        error = max(_sampled.error_of_theory(system, q) for q in states)
        evidence = f"{len(states)} sampled cases at {digits} digits"
        yield Check(
            f"{name}.maps",
            "JAX agrees with mpmath on G, H and the Jacobian",
            evidence,
            error < 1e-12,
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
    try:
        found, value = certify(model, 15), theory.mu_c(model) or np.nan
        yield Check(
            f"{name}.mu_c",
            "The μ_c from JAX lies within 1e-10 of the certified one",
            "rigorous enclosure",
            float(found.lower) - 1e-10 < value < float(found.upper) + 1e-10,
            detail=f"μ_c lies in [{found.lower}, {found.upper}].",
        )
        if is_exact(model):
            algebraic = exact(model)
            inside = Fraction(found.lower) < Fraction(str(algebraic.mu_c.evalf(40))) < Fraction(found.upper)
            order = algebraic.polynomial.degree()
            yield Check(
                f"{name}.exact",
                "The algebraic μ_c lies in the enclosure",
                f"exact up to k = {max(law.reach for law in model.degrees)}",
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
            "rigorous enclosure",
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
            "pairs of modules are not all linked alike": d > 1 and np.ptp(between) > 1e-12,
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
            "the seeding depends on degree": any(part.kind != "uniform" for part in model.seeding)
        },
    }
    return {name: [reason for reason, fails in reasons.items() if fails] for name, reasons in unmet.items()}
