"""The algebra of Appendices D and E of the paper, in SymPy. X is Binomial(n, x), and n = k - 1."""

from collections.abc import Iterator
from typing import Any

import sympy
from sympy import binomial, diff

from .check import Check

ALL, UP_TO = "symbolic for all k", 12
n, m = sympy.symbols("n m", integer=True, positive=True)
x: Any = sympy.Symbol("x", positive=True)


def term(n: Any, m: Any, x: Any = x) -> Any:
    """The binomial probability P(X = m)."""
    return binomial(n, m) * x**m * (1 - x) ** (n - m)


def telescoped(n: Any, m: Any) -> Any:
    """The claimed derivative of P(X >= m)."""
    return n * term(n - 1, m - 1)


def _vanishes(expression: Any) -> bool:
    return (
        sympy.simplify(
            sympy.combsimp(sympy.powsimp(sympy.expand(expression / term(n, m), power_base=False), force=True))
        )
        == 0
    )


def _tail(n: int, least: int) -> Any:
    return sum(term(n, m) for m in range(least, n + 1))


def lemma() -> Iterator[Check]:
    """Check each step of Lemma 1, which says that P(X >= m) does not fall as x rises."""
    small = [(n, least) for n in range(1, UP_TO) for least in range(1, n + 1)]
    yield Check(
        "lemma.term",
        "The derivative of one binomial term, as the paper writes it for 0 < x < 1",
        ALL,
        _vanishes(diff(term(n, m), x) - term(n, m) * (m / (x * (1 - x)) - n / (1 - x))),
        r"\frac{d}{dx} P(X=m) = P(X=m)\left[\frac{m}{x(1-x)} - \frac{n}{1-x}\right]",
    )
    ends = sympy.simplify(telescoped(n, n + 1)) == 0
    yield Check(
        "lemma.telescope",
        "Summed over m, those derivatives telescope to one term",
        ALL,
        _vanishes(diff(term(n, m), x) - telescoped(n, m) + telescoped(n, m + 1)) and ends,
        r"\frac{d}{dx} P(X \geq m) = n \binom{n-1}{m-1} x^{m-1} (1-x)^{n-m}",
    )
    # x = a / (a + b) covers (0, 1), and n = i + j + 1 with m = i + 1 covers 1 <= m <= n.
    (a, b), (i, j) = sympy.symbols("a b", positive=True), sympy.symbols("i j", integer=True, nonnegative=True)
    general = (
        telescoped(i + j + 1, i + 1).rewrite(sympy.factorial).subs(1 - x, b / (a + b)).subs(x, a / (a + b))
    )
    yield Check(
        "lemma.sign",
        "That term is not negative, which is the lemma",
        ALL,
        bool(general.is_nonnegative),
        r"\frac{d}{dx} P(X \geq m) \geq 0",
    )
    yield Check(
        "lemma.conditional_mean",
        "The paper's last step: the excess of the conditional mean telescopes to the same term",
        ALL,
        _vanishes(term(n, m) * (m - n * x) - x * (1 - x) * (telescoped(n, m) - telescoped(n, m + 1))),
        r"P(X \geq m)\,[E(X \mid X \geq m) - E(X)] = x(1-x)\,\frac{d}{dx} P(X \geq m)",
    )
    slopes: dict[Any, Any] = {(n, m): sympy.Poly(_tail(n, m), x).diff(x) for n, m in small}
    yield Check(
        "lemma.end_points",
        "At x = 0 and x = 1, where the paper's formula is 0/0, the telescoped one still holds",
        f"exact up to k = {UP_TO}",
        all(
            slope == sympy.Poly(telescoped(n, m), x)
            and (slope.eval(0), slope.eval(1)) == (n * (m == 1), n * (m == n))
            for (n, m), slope in slopes.items()
        ),
        r"\frac{d}{dx} P(X \geq m) = n\,[m=1] \ \mathrm{at}\ x=0, \quad n\,[m=n] \ \mathrm{at}\ x=1",
    )


def _node(rho0: Any, B: Any) -> Any:
    """The chance that a node is a seed or else is activated, as in Eq. (3) of the paper."""
    return rho0 + (1 - rho0) * B


def theorems() -> Iterator[Check]:
    """Check the algebra of Theorems 1 and 2, of Eq. (12), and of the reduction to Gleeson's equation."""
    F, T = (sympy.Function(name) for name in "FT")  # T(m) is P(X >= m)
    summand = (T(m) - T(m + 1)) * F(m) - (F(m) - F(m - 1)) * T(m)  # pyright: ignore
    boundary = F(m - 1) * T(m)  # pyright: ignore
    yield Check(
        "theorem1.rearrangement",
        "The double sum rearranges: the summands differ by a telescoping term that is 0 at both ends",
        ALL,
        sympy.expand(summand - (boundary - boundary.subs(m, m + 1))) == 0,
        r"\sum_m P(X=m)\,F(m,k) = \sum_l [F(l,k) - F(l-1,k)]\,P(X \geq l)",
    )
    B, rise, seeds, others, e, w = sympy.symbols("B rise seeds others e w", positive=True)
    rho0 = seeds / (seeds + others)
    yield Check(
        "theorem1.terms",
        "Theorem 1: with the factor 1 - ρ0 and the row sums restored, each term of G(y) - G(x) is "
        "non-negative",
        ALL,
        bool(sympy.factor(e * w * (_node(rho0, B + rise) - _node(rho0, B))).is_nonnegative),
        r"G_i(y) - G_i(x) = \sum_{j,k} e_{ij} \frac{k\,p_k}{z} (1-\rho_{0,k})\,[B_k(y_j) - B_k(x_j)] \geq 0",
    )
    d, mu, rest, B0, Bi, r = sympy.symbols("d mu rest B_0 B_i rho_0")

    def row(own: Any, other: Any) -> Any:
        return (1 - (d - 1) * mu) * own + mu * (other + rest)

    first, second = _node(r, B0), _node(0, Bi)
    yield Check(
        "theorem2.factorisation",
        "Theorem 2: for any d and μ, the seed module's lead is 1 - dμ times non-negative terms",
        ALL,
        sympy.expand(row(first, second) - row(second, first) - (1 - d * mu) * (r * (1 - B0) + B0 - Bi)) == 0,
        r"G_0 - G_i = (1 - d\mu) \sum_k \frac{k\,p_k}{z} \left[\rho_{0,k}\,(1 - B_k(q_0)) + B_k(q_0) - "
        r"B_k(q_i)\right]",
    )
    yield Check(
        "bound.one_variable",
        "A fully seeded module drops out, and leaves a map in the other modules' degrees alone",
        ALL,
        sympy.expand(row(second, _node(1, B0)).subs(rest, (d - 2) * second) - (mu + (1 - mu) * Bi)) == 0,
        r"q \mapsto \mu + (1-\mu) \sum_k \frac{k\,p_k}{z} B_k(q)",
    )
    degrees = range(1, UP_TO + 1)
    p, Bk = ({k: sympy.Symbol(f"{name}_{k}") for k in degrees} for name in "pB")
    z = sum(k * p[k] for k in degrees)
    ours = sum(k * p[k] * _node(r, Bk[k]) for k in degrees)
    gleeson = r * z + (1 - r) * sum(k * p[k] * Bk[k] for k in degrees)
    yield Check(
        "gleeson.symbolic",
        "Uniform seeding gives Gleeson's equation, for any degree law and response",
        f"exact up to k = {UP_TO}",
        sympy.expand(ours - gleeson) == 0,
        r"g(q) = \rho_0 + (1-\rho_0) \sum_k \frac{k\,p_k}{z} B_k(q)",
    )
