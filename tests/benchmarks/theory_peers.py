"""The paper's equations for two like modules, as a practised user of SciPy or JaxCont would solve them.

`pk` is a degree law from k = 0 up, with a column for each law if there are several.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.optimize.elementwise import find_root
from workload import needed


class Transmission:
    """g(q): the chance that an edge leads to a node that its other neighbours activate."""

    def __init__(self, pk):
        k = np.arange(len(pk))
        weights = (k * pk.T / (k @ pk)[..., None]).T
        possible = needed(k) < k
        self.others, self.needed, self.weights = k[possible] - 1, needed(k[possible]), weights[possible]
        self.log_beta = special.betaln(self.needed, self.others - self.needed + 1)

    def tails(self, q):
        return special.bdtrc(self.needed - 1, self.others, q[:, None])

    def tail_slopes(self, q):
        log_q, log_rest = np.log(q[:, None]), np.log1p(-q[:, None])
        return np.exp((self.needed - 1) * log_q + (self.others - self.needed) * log_rest - self.log_beta)


def spline(pk):
    g, q = Transmission(pk), np.linspace(0, 1, 1001)
    return CubicSpline(q, g.tails(q) @ g.weights)


def phase_diagram(g, mu, rho0):
    """q[mu, rho0, module] under uniform seeds in module 0. Each cell leaves the iteration once it is done."""
    shape = len(mu), len(rho0), 2
    mu, rho0 = (values.ravel() for values in np.meshgrid(mu, rho0, indexing="ij"))
    final, cells = np.empty((len(mu), 2)), np.arange(len(mu))
    first, second = np.zeros((2, len(mu)))
    while len(cells):
        seeded, other = rho0 + (1 - rho0) * g(first), g(second)
        exchanged = mu * (other - seeded)
        next_first, next_second = seeded + exchanged, other - exchanged
        done = np.maximum(abs(next_first - first), abs(next_second - second)) < 1e-10
        first, second = next_first, next_second
        if done.any():
            final[cells[done]] = np.column_stack([first[done], second[done]])
            cells, mu, rho0, first, second = (values[~done] for values in (cells, mu, rho0, first, second))
    return final.reshape(shape)


def _fold_condition(q, g, slope):
    """q = mu + (1 - mu) g(q) gives mu = (q - g) / (1 - g). This has the sign of its derivative in q."""
    return 1 - g - (1 - q) * slope


def _fold_brackets(g):
    """For each law, the first step of a coarse grid over which mu(q) turns down."""
    q = np.linspace(0.025, 0.5, 20)
    falling = _fold_condition(q[:, None], g.tails(q) @ g.weights, g.tail_slopes(q) @ g.weights) < 0
    first = falling.argmax(axis=0)
    return q[first - 1], q[first]


def _mu_at_fold(value_and_slope, brackets):
    laws = np.arange(len(brackets[0]))
    found = find_root(
        lambda q, laws: _fold_condition(q, *value_and_slope(q, laws)),
        brackets,
        args=(laws,),
        tolerances={"xatol": 1e-7},  # mu is stationary at the fold, so its error is the square of this
    )
    g, _ = value_and_slope(found.x, laws)
    return (found.x - g) / (1 - g)


def mu_c_by_sums(pk):
    """One root finder for all laws, with the sum over degrees at every step."""
    g = Transmission(pk)

    def value_and_slope(q, laws):
        weights = g.weights.T[laws]
        return np.vecdot(g.tails(q), weights), np.vecdot(g.tail_slopes(q), weights)

    return _mu_at_fold(value_and_slope, _fold_brackets(g))


def mu_c_by_interpolation(pk):
    """The same on a Chebyshev series of g across the brackets, where all laws share the binomial tails."""
    g = Transmission(pk)
    brackets = _fold_brackets(g)
    low, high = np.min(brackets), np.max(brackets)
    middle, radius = (low + high) / 2, (high - low) / 2
    x = chebyshev.chebpts1(32)
    series = chebyshev.chebfit(x, g.tails(middle + radius * x) @ g.weights, len(x) - 1)
    slopes = chebyshev.chebder(series) / radius

    def value_and_slope(q, laws):
        return [chebyshev.chebval((q - middle) / radius, c[:, laws], tensor=False) for c in (series, slopes)]

    return _mu_at_fold(value_and_slope, brackets)


class JaxCont:
    """The unseeded module's equation when the other is fully active, followed under one `jax.jit`."""

    def __init__(self, pk, mu, steps, step):
        import jax

        jax.config.update("jax_enable_x64", True)
        # The binomial sums written out, which is many times faster in JAX than its incomplete beta function.
        g = Transmission(pk)
        rows = [(m, n, w) for least, n, w in zip(g.needed, g.others, g.weights) for m in range(least, n + 1)]
        self.m, self.n, weights = np.array(rows).T
        self.terms = weights * special.comb(self.n, self.m)
        self.mu, self.steps, self.step = mu, steps, step
        self._compiled = jax.jit(self._follow)

    def residual(self, q, mu, _=None):
        from jax.numpy import exp, log, log1p

        g = self.terms @ exp(self.m * log(q[0]) + (self.n - self.m) * log1p(-q[0]))
        return mu + (1 - mu) * g - q

    def _follow(self, start):
        """Events cannot be traced, so the fold is refined from the branch's largest mu."""
        import jaxcont

        problem = jaxcont.bif_problem(self.residual, u0=start, p0=self.mu)
        settings = jaxcont.ContinuationPar(
            ds=self.step, adaptive=False, max_steps=self.steps, newton_tol=1e-10
        )
        branch = jaxcont.continuation(problem, p_span=(self.mu, 1), settings=settings).branch
        turn = branch.params.argmax()
        fold = jaxcont.fold_parameter(self.residual, branch.states[turn], branch.params[turn], tol=1e-10)
        return branch, fold

    def follow(self, start):
        """The branch, with its stability, and mu at its fold."""
        import jax

        return jax.block_until_ready(self._compiled(start))
