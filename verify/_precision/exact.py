"""G as an exact polynomial, and mu_c as an algebraic number."""

from dataclasses import dataclass
from typing import Any

import sympy

from ...model import InputError, Model, Regular, Table
from ...model.internal import rational
from .arithmetic import Digits
from .laws import Law
from .precise import barrier
from .terms import Sums

q, mu = sympy.symbols("q mu")
_MOST = 30


@dataclass(frozen=True)
class Exact:
    """The one-variable map `G` in the symbols q and mu, and `mu_c` with its minimal `polynomial`."""

    G: Any
    mu_c: Any
    polynomial: Any

    def latex(self) -> str:
        """Both results as LaTeX, one on each line."""
        root = self.polynomial.degree() > 2
        value = (
            rf"{sympy.latex(self.polynomial.as_expr())} = 0,\quad \mu_c \approx {self.mu_c.evalf(15)}"
            if root
            else rf"\mu_c = {sympy.latex(self.mu_c)}"
        )
        return f"G(q) = {sympy.latex(self.G)}\n{value}"

    def _repr_latex_(self) -> str:
        return "".join(f"$${line}$$" for line in self.latex().splitlines())


def exact(model: Model) -> Exact:
    """The one-variable map and mu_c in exact arithmetic, for regular or tabulated degrees up to 30.

    Examples
    --------
    >>> exact(model.vary(degrees=Regular(degree=4))).mu_c
    1/9
    """
    if not is_exact(model):
        raise InputError(
            f"exact results need regular or tabulated degrees up to {_MOST}, "
            "and a response that is not Gaussian"
        )
    other, guess, is_fold = barrier(model)
    assert model.mixing
    laws = [_probabilities(model.module(i)[0]) for i in range(model.modules)]
    ends = [
        sum(k * p for k, p in law.items()) * _exactly(size)
        for law, size in zip(laws, model.sizes or [1] * len(laws))
    ]
    if e := getattr(model.mixing, "e", None):
        rate = sum(_exactly(e[other][i]) for i in model.seeded) / sum(map(_exactly, e[other]))
    else:
        rate = sum(
            min(ends[i], ends[other]) / ends[other]
            for i in model.seeded
            if model.mixing.pattern(model.ends)[other, i]
        )
    law, response, _ = model.module(other)
    F = Sums(Law(law, Digits(20)), response, None, 1).F

    def degree_sum(parents: int) -> Any:
        """g, which holds one parent inactive, or H, which holds none."""
        weights = {k: k**parents * p for k, p in laws[other].items()}
        terms = (
            w
            * sympy.binomial(k - parents, m)
            * q**m
            * (1 - q) ** (k - parents - m)
            * _exactly(float(F(m, k)))
            for k, w in weights.items()
            for m in range(k - parents + 1)
        )
        return sympy.Poly(sum(terms) / sum(weights.values()), q)

    g = degree_sum(1)
    condition = 1 - g - (1 - q) * g.diff(q) if is_fold else 2 * degree_sum(0) - 1
    roots = [(factor, root) for factor, _ in condition.factor_list()[1] for root in factor.real_roots()]
    factor, root = min(roots, key=lambda pair: abs(float(pair[1]) - guess))
    G = rate * mu + (1 - rate * mu) * g.as_expr()
    value = sympy.N(((q - g.as_expr()) / (1 - g.as_expr()) / rate).subs(q, root.evalf(60)), 40)
    factors = sympy.Poly(sympy.resultant(factor.as_expr(), G - q, q), mu).factor_list()[1]
    candidates: list[Any] = [(factor, root) for factor, _ in factors for root in factor.real_roots()]
    polynomial, mu_c = min(candidates, key=lambda pair: abs(pair[1].evalf(40) - value))
    return Exact(G, mu_c, polynomial)


def is_exact(model: Model) -> bool:
    small = all(isinstance(law, Regular | Table) and law.reach <= _MOST for law in model.degrees)
    return small and all(response.kind != "gaussian" for response in model.response)


def _exactly(x: float) -> Any:
    return sympy.Rational(*rational(x).as_integer_ratio())


def _probabilities(law: Any) -> dict[int, Any]:
    listed = {law.degree: 1} if isinstance(law, Regular) else dict(enumerate(law.pk[: int(law.reach) + 1]))
    return {k: _exactly(p) / sum(map(_exactly, listed.values())) for k, p in listed.items()}
