"""Interpolation at Chebyshev's points in [-1, 1].

Let f be at most M in size inside the ellipse with foci -1 and 1 whose semi-axes add up to rho. Its Chebyshev
coefficients are then at most 2 M rho^-j, and interpolation at N points errs by at most twice the sum of
those from j = N on (Trefethen, Approximation Theory and Approximation Practice, chapter 8).
"""

from typing import Any

from flint import fmpq, fmpz_poly

from ..balls import Ball, arb, arb_mat


def points(count: int) -> list[Ball]:
    return [arb.cos_pi_fmpq(fmpq(2 * i + 1, 2 * count)) for i in range(count)]


def to_powers(values: Any) -> Any:
    """From a matrix whose columns hold values at the points, to their interpolants' coefficients of x^j."""
    count = values.nrows()
    cosines = arb_mat.dct(count) * values  # an orthogonal transform, so each T_j is scaled to norm 1 below
    columns = []
    for j in range(count):
        norm = (arb(2 if j else 1) / count).sqrt()
        coefficients = [norm * c for c in fmpz_poly.chebyshev_t(j).coeffs()]  # pyright: ignore
        columns.append(coefficients + [0] * (count - j - 1))
    return arb_mat(columns).transpose() * cosines


def error(rho: Ball, count: int) -> Ball:
    """Per unit of M."""
    return 4 * rho**-count / (1 - 1 / rho)
