"""Equations of a user's own, against closed forms, plain iteration and the models that they restate."""

import doctest
import re
import subprocess
import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import binom, poisson
from modcascade import explore, theory
from modcascade.model import Gaussian, InputError, InputWarning, Parameter, Poisson
from modcascade.theory import System
from modcascade.theory.internal import ModelSystem
from scipy import optimize, special, stats
from support import POISSON, ROOT


def parabola(q, p):
    """With b = 1, its fixed points are 1 and a / (1 - a). Otherwise they meet where 4 a b (1 - a) = 1."""
    return p["a"] + p["b"] * (1 - p["a"]) * q**2


def cubic(q, p):
    return p["a"] + (1 - p["a"]) * p["b"] * (3 * q**2 - 2 * q**3)


CUBIC = System(cubic, size=1, parameters={"a": 0.05, "b": 1})


def folds(diagram):
    return sorted(diagram.value[diagram.special == "fold"].values)


def test_the_two_layers_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = doctest.DocTestParser().get_doctest((ROOT / "docs/systems.md").read_text("utf-8"), {}, "", None, 0)
    assert not doctest.DocTestRunner().run(page, clear_globs=False).failed
    example = page.globs
    k = np.arange(80)

    def resists(q, z, parents):
        return stats.poisson.pmf(k - parents, z) @ stats.binom.cdf(7 * k // 20, (k - parents).clip(0), q)

    def G(q, rho0):
        (node, edge), (other_node, other_edge) = ([resists(*at, n) for n in (0, 1)] for at in zip(q, (5, 9)))
        return 1 - (1 - rho0) * np.array([edge * other_node, other_edge * node])

    def fold(x):
        jacobian = [(G(x[:2] + h, x[2]) - G(x[:2] - h, x[2])) / 2e-6 for h in 1e-6 * np.eye(2)]
        return [*(G(x[:2], x[2]) - x[:2]), np.linalg.det(jacobian - np.eye(2))]

    expected = optimize.fsolve(fold, [0.08, 0.1, 0.047])[2]
    assert example["jump"].value == pytest.approx(expected, abs=1e-10) == pytest.approx(0.047709, abs=5e-7)
    assert example["jump"].goes_global and (tmp_path / "two-layers.png").exists()


def test_a_fold_and_its_states_in_closed_form():
    # G = q has the double root q = 1/4 at a = 1/9.
    (jump,) = theory.critical(CUBIC, "a", (0, 1)).transitions
    assert (jump.kind, jump.value, *jump.lower.q) == (
        "fold",
        pytest.approx(1 / 9, abs=1e-14),
        pytest.approx(0.25),
    )
    assert jump.lower.spectral_radius == pytest.approx(1, abs=1e-12) and jump.upper.q == pytest.approx(1)
    diagram = theory.bifurcate(CUBIC, "a", (0, 1))
    assert folds(diagram) == pytest.approx([1 / 9], abs=1e-13) and diagram.nondegenerate.sum() == 1
    a, q = diagram.value.values, diagram.q.values[:, 0]
    assert cubic(q, {"a": a, "b": 1}) == pytest.approx(q, abs=1e-12)
    assert diagram.eigenvalues.values[:, 0] == pytest.approx(6 * (1 - a) * q * (1 - q), abs=1e-10)
    assert theory.solve(CUBIC.vary(a=1 / 9 + 1e-11)).is_global
    assert not theory.solve(CUBIC.vary(a=1 / 9 - 1e-11)).is_global


def test_a_fold_curve_ends_in_the_cusp():
    curves = theory.fold_curves(CUBIC, ("b", "a"), ((0.5, 1), (0, 0.6)))
    b, a, q = curves.x.values, curves.y.values, curves.q.values[:, 0]
    assert 6 * (1 - a) * b * q * (1 - q) == pytest.approx(1, abs=1e-10)
    assert cubic(q, {"a": a, "b": b}) == pytest.approx(q, abs=1e-10)
    assert np.array([b, a])[:, curves.cusp].ravel() == pytest.approx([0.8, 1 / 6], abs=1e-8)


def test_sensitivities_and_time_courses_in_closed_form():
    system = System(parabola, lambda q, p: p["a"] * q[0], size=1, parameters={"a": 0.2, "b": 1})
    found = theory.sensitivity(system)  # q = a / (1 - a)
    assert found.total.values == pytest.approx([0.25 + 0.2 / 0.64, 0.2 * 0.05 / 0.6], rel=1e-12)
    assert theory.evolve(system, 2).q.values[:, 0] == pytest.approx([0.2, 0.232, 0.2430592])
    linear = System(lambda q, p: 0.3 + q / 2, size=1)
    course = theory.evolve(linear, 4, rate=2, points=5)
    assert course.q.values[:, 0] == pytest.approx(0.6 - 0.3 * np.exp(-course.t.values), abs=1e-9)


def random_sigmoids(rng, size):
    """Each entry responds steeply to a weighted mean of all. The weights have no symmetry at all."""
    weights = rng.dirichlet(np.full(size, 0.4), size)
    centre, width, seeds = rng.uniform(0.2, 0.7, size), 10 ** rng.uniform(-2, -0.8, size), rng.random(size)

    def G(q, p, expit=jax.nn.sigmoid):
        return p["a"] * seeds + (1 - p["a"] * seeds) * expit((q @ weights.T - centre) / width)

    def iterated(a):
        q, p = np.zeros((len(a), size)), {"a": np.reshape(a, (-1, 1))}
        for _ in range(20_000):
            q = G(q, p, special.expit)
        return q

    return System(G, size=size, parameters={"a": 0}), iterated


@pytest.mark.parametrize("number", range(6))
def test_random_systems_against_plain_iteration(number):
    system, iterated = random_sigmoids(np.random.default_rng([3, number]), size=1 + number % 4)
    a, found = np.linspace(0, 1, 201), theory.critical(system, "a", (0, 1))
    plain, values = iterated(a), np.array([jump.value for jump in found.transitions])
    assert theory.sweep(system, {"a": a}).q.values == pytest.approx(plain, abs=1e-9) and not found.undecided
    for jump, before, after in zip(found.transitions, iterated(values - 1e-6), iterated(values + 1e-6)):
        assert (jump.lower.q, jump.upper.q) == (
            pytest.approx(before, abs=5e-3),
            pytest.approx(after, abs=1e-4),
        )
    for i in np.flatnonzero(np.diff(plain, axis=0).max(axis=1) > 0.1):
        assert ((a[i] < values) & (values < a[i + 1])).any()
    diagram = theory.bifurcate(system, "a", (0, 1))
    reached = diagram.isel(point=diagram.reached & (diagram.special == "fold"))
    assert folds(reached) == pytest.approx(values, abs=1e-10) and diagram.attrs["complete"]


def test_a_model_and_its_equations_as_a_system_agree():
    model = POISSON.vary(degrees=[Poisson(mean=9), Poisson(mean=6)], seeding="uniform", rho0=0.5)
    maps = theory.equations(model)
    system = System(
        lambda q, p: maps.at(**p).G(q), lambda q, p: maps.at(**p).H(q), size=2, parameters={"mu": 0.24}
    )
    ours, theirs = (theory.critical(given, "mu", (0, 0.5)).transitions for given in (model, system))
    assert ours and [jump.value for jump in ours] == pytest.approx([jump.value for jump in theirs], abs=1e-13)
    ours, theirs = (theory.bifurcate(given, "mu", (0, 0.5)) for given in (model, system))
    assert folds(ours) == pytest.approx(folds(theirs), abs=1e-10)


def test_the_system_of_a_model_has_its_equations_as_jax_functions():
    system, q, moved = ModelSystem(POISSON), np.array([0.45, 0.3]), {"mu": 0.1, "mean": 12.0}
    expected = theory.equations(POISSON.vary(moved))
    with jax.enable_x64(True):
        for ours, theirs in ((system.G, expected.G), (system.H, expected.H)):
            assert np.asarray(jax.jit(ours)(q, moved)) == pytest.approx(np.asarray(theirs(q)), abs=1e-12)


def test_complex_eigenvalues_are_kept_and_are_no_branch_points(tmp_path):
    def cycle(q, p):
        return cubic(q * 0.8 + jnp.roll(q, 1) * 0.2, p | {"b": 1})

    diagram = theory.bifurcate(
        system := System(cycle, size=3, parameters={"a": 0}), "a", (0, 0.2), through=[0] * 3
    )
    a, q = diagram.value.values[:, None], diagram.q.values[:, :1]
    roots = 0.8 + 0.2 * np.exp(2j * np.pi * np.array([0, 1, -1]) / 3)
    assert diagram.eigenvalues.values == pytest.approx(6 * (1 - a) * q * (1 - q) * roots, abs=1e-9)
    assert (diagram.eigenvalues.real[:, 1] > 1).any() and set(diagram.special.values) == {"", "fold"}
    assert theory.solve(system.vary(a=0.1)).spectral_radius == pytest.approx(6 * 0.9 * 5 / 36)  # q = 1/6
    explore.save(diagram, tmp_path / "cycle.nc")
    assert explore.load(tmp_path / "cycle.nc").eigenvalues.equals(diagram.eigenvalues)


def test_a_symmetric_branch_passes_the_point_where_others_split_off():
    def pair(q, p):
        return cubic(0.9 * q + 0.1 * q[::-1], p | {"b": 1})

    diagram = theory.bifurcate(System(pair, size=2, parameters={"a": 0}), "a", (0, 0.2))
    splits = diagram.isel(point=diagram.special == "branch point")
    a, q = splits.value.values[:, None], splits.q.values
    assert len(a) == 1 and 0.8 * 6 * (1 - a) * q * (1 - q) == pytest.approx(1, abs=1e-8)
    assert diagram.attrs["complete"]


def test_entries_that_differ_only_near_their_thresholds_are_not_taken_for_twins():
    def G(q, p):
        return p["a"] + (1 - p["a"]) * jax.nn.sigmoid((q.mean() - np.array([0.12, 0.13])) / 5e-4)

    system = System(G, size=2, parameters={"a": 0})
    diagram = theory.bifurcate(system, "a", (0, 0.3))
    for q, a in zip(diagram.q.values, diagram.value.values):
        assert np.asarray(system.G(q, {"a": a})) == pytest.approx(q, abs=1e-10)


def test_a_step_in_the_equations_is_a_jump_and_no_fold():
    def stepped(q, p):
        return 0.9 * cubic(q, p | {"b": 1}) + 0.1 * (q > 0.2)

    (jump,) = theory.critical(System(stepped, size=1, parameters={"a": 0}), "a", (0, 0.5)).transitions
    assert (jump.kind, jump.value) == ("jump", pytest.approx((0.2 / 0.9 - 0.104) / 0.896, abs=1e-11))


@pytest.mark.parametrize(("slope", "height"), [(0.3, 0.3), (0, 0.004), (0.97, 0.002)])
def test_a_step_of_any_height_ends_its_branch(slope, height):
    system = System(
        lambda q, p: (1 - slope) * p["a"] + slope * q + height * (q > 0.2), size=1, parameters={"a": 0}
    )
    (jump,) = theory.critical(system, "a", (0, 0.5)).transitions
    assert (jump.kind, jump.value) == ("jump", pytest.approx(0.2, abs=1e-11))
    diagram = theory.bifurcate(system, "a", (0, 0.5))
    offset = np.round((diagram.q.values[:, 0] - diagram.value.values) * (1 - slope), 9)
    assert len(set(zip(diagram.branch.values, offset))) == 2 and set(offset) == {0, height}


def test_a_front_on_a_directed_ring():
    """Its Jacobian is nearly triangular, so that rounding moves the eigenvalues far."""
    weights, seeds = 0.7 * np.eye(20) + 0.3 * np.roll(np.eye(20), 1, 0), np.r_[1, np.full(19, 0.4)]

    def G(q, p):
        x = q @ weights.T
        return p["a"] * seeds + (1 - p["a"] * seeds) * (4 * x**3 - 3 * x**4)

    a, q = np.linspace(0, 1, 101), np.zeros((101, 20))
    for _ in range(5000):
        q = G(q, {"a": a[:, None]})
    assert theory.sweep(System(G, size=20, parameters={"a": 0}), {"a": a}).q.values == pytest.approx(
        q, abs=1e-9
    )


def test_the_faintest_push_ignites():
    def G(q, p):
        return jnp.array([p["a"], -jnp.expm1(-2 * q[1] - q[0] ** 3)])

    system = System(G, size=2, parameters={"a": 1e-5})
    assert theory.solve(system).q[1] == pytest.approx(1 + special.lambertw(-2 * np.exp(-2)).real / 2)
    found = theory.critical(system, "a", (0, 0.5))
    assert found.onset.value == 0 and not found.transitions


def test_rounding_is_no_seed():
    k = np.arange(70.0)

    def percolation(q, p):
        return 1 - (1 - p["rho0"]) * poisson.pmf(k, p["z"]) @ binom.pmf(0, k, q[0])

    system = System(percolation, size=1, parameters={"rho0": 0, "z": 2})
    assert not theory.sweep(system, {"z": np.linspace(1.5, 8, 40)}).q.any()
    (take_off,) = theory.critical(system, "z", (0.5, 3)).transitions
    assert (take_off.kind, take_off.value) == ("continuous", pytest.approx(1, abs=1e-10))
    giant = 1 + special.lambertw(-2 * np.exp(-2)).real / 2
    assert theory.solve(system.vary(rho0=1e-11)).q == pytest.approx(giant, abs=1e-9)


def test_a_parameter_that_is_only_compared_is_stepwise():
    def G(q, p):
        return 0.1 + 0.9 * binom.pmf(np.arange(4), 3, q[0]) @ (np.arange(4) > 4 * p["theta"])

    system = System(G, lambda q, p: q * p["theta"] * p["c"], size=1, parameters={"theta": 0.3, "c": 1})
    found = theory.sensitivity(system)
    assert system.describe("theta").stepwise and found.parameter == ["c"] and "theta" in found.attrs["notes"]
    assert theory.critical(system, "theta", (0.3, 0.7)).undecided  # it may move G either way
    promised = {"theta": Parameter("θ", "threshold", stepwise=True, monotone=True)}
    system = System(G, size=1, parameters={"theta": 0.3}, declared=promised)
    found = theory.critical(system, "theta", (0.1, 0.4))
    assert [jump.value for jump in found.transitions] == [0.25] and not found.undecided
    assert explore.plot(theory.bifurcate(system, "theta", (0.1, 0.4))).get_xlabel() == "threshold, θ"


def test_results_are_drawn_and_stored(tmp_path):
    def G(q, p):
        return cubic(q[::-1], {"a": p["mu"], "b": p["b"]})

    system = System(G, lambda q, p: q.mean(), size=2, parameters={"mu": 0.05, "b": 1})
    results = [
        theory.sweep(system, {"mu": np.linspace(0, 0.2, 5)}),
        theory.bifurcate(system, "mu", (0, 0.2)),
        theory.evolve(system, 5, rate=1),
    ]
    for result in results:
        explore.save(result, tmp_path / "result.csv")
        explore.save(result, tmp_path / "result.nc")
        stored = explore.load(tmp_path / "result.nc")
        assert stored.q.dims[-1] == "component" and stored.q.equals(result.q)
        assert explore.plot(stored).get_xlabel() in ("mu", "time")  # and not a model's μ
        assert explore.plot(stored, y="q", **({} if "t" in result.dims else {"module": 1})).lines


def numbers_in(error):
    return [float(number) for number in re.findall(r"q = \[([^,\]]*)", str(error.value))]


@pytest.mark.parametrize(
    ("G", "is_at_fault"),
    [
        (lambda q, p: 0.2 + q, lambda q: q > 0.8),
        (lambda q, p: q - 0.01, lambda q: q < 0.01),
        (lambda q, p: jnp.sqrt(q - 0.3), lambda q: q < 0.3),
        (lambda q, p: 3 * q * (1 - q), lambda q: q > 0.5),
        (lambda q, p: 0.1 + q / 2 - 0.05 * (q > 0.6), lambda q: q > 0.6),
    ],
)
def test_a_refusal_names_the_offending_point(G, is_at_fault):
    with pytest.raises(InputError, match="unit box|preserve order") as error:
        System(G, size=1)
    assert is_at_fault(numbers_in(error)[-1])


def test_order_is_checked_across_entries_and_over_the_range():
    with pytest.raises(InputError, match=r"dG\[0\]/dq\[1\]"):
        System(lambda q, p: jnp.array([0.5 - 0.1 * q[1], q[0]]), size=2)
    for call in (theory.critical, theory.bifurcate):
        with pytest.raises(InputError, match="b = 1.5"):
            call(CUBIC, "b", (0.5, 1.5))
    with pytest.raises(InputError, match="b = -1"):
        theory.sweep(CUBIC, {"b": [-1, 1]})
    with pytest.raises(InputError, match="b = 1.2"):  # though the cascade itself stays far from q = 1
        theory.solve(CUBIC.vary(b=1.2))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"G": lambda q, p: q if q[0] > 0 else 0 * q}, "jnp.where"),
        ({"G": lambda q, p: np.tanh(q)}, "jax.numpy"),
        ({"G": lambda q, p: q * p["c"]}, "'c'"),
        ({"G": lambda q: q}, "dict p"),
        ({"G": lambda q, p: q[:1]}, "size = 2"),
        ({"G": lambda q, p: jnp.outer(q, q)}, "shape"),
        ({"G": lambda q, p: q.astype("float32")}, "float32"),
        ({"G": lambda q, p: jnp.array([q[1], q[2]])}, r"line \d+.*index 2"),
        ({"H": lambda q, p: 2 * q}, "H leaves"),
        ({"H": lambda q, p: 1 - q}, "H does not preserve"),
        ({"size": 0}, "size"),
        ({"parameters": {"a": [1, 2]}}, "one finite number"),
        ({"parameters": {"a b": 1}}, "'a b'"),
        ({"parameters": {"a": 2}, "declared": {"a": Parameter("a", "", at_most=1)}}, "declared"),
    ],
)
def test_bad_equations_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        System(**{"G": lambda q, p: q, "size": 2} | arguments)


def test_what_needs_a_model_says_so():
    for call in (theory.mu_c, theory.cobweb, theory.target, lambda system: theory.solve(system, nodes=100)):
        with pytest.raises(InputError, match="Model"):
            call(CUBIC)
    with pytest.raises(InputError, match="did you mean"):
        System(lambda q, p: q * p["rate"], size=1, parameters={"rate": 1}).vary(rat=0.5)
    with pytest.raises(InputError, match="'c'"):
        CUBIC.G([0.5], {"c": 1})


def test_single_precision_constants_draw_a_warning():
    weights = jnp.array([[0.7, 0.3], [0.1, 0.9]])
    with pytest.warns(InputWarning, match="float32"):
        system = System(lambda q, p: cubic(weights @ q, p), size=2, parameters={"a": 0, "b": 1})
    assert folds(theory.bifurcate(system, "a", (0.1, 0.2))) == pytest.approx([1 / 9], abs=1e-6)
    with warnings.catch_warnings(action="error"):
        exact = jnp.array([0.5, 0.25])
        System(lambda q, p: exact * q, size=2)


def test_each_system_keeps_the_function_as_it_was():
    seeds = [0.1]

    def G(q, p):
        return seeds[0] + p["b"] * q

    first = System(G, size=1, parameters={"b": 0.5})
    seeds[0] = 0.2
    second = System(G, size=1, parameters={"b": 0.5})
    assert [theory.solve(system).q.item() for system in (first, second)] == pytest.approx([0.2, 0.4])
    assert [theory.sensitivity(system).total.item() for system in (first, second)] == pytest.approx(
        [0.4, 0.8]
    )
    assert first.G([0.0]).item() == 0.1


# A new process, as JAX keeps what it has compiled.
REPORTED = """
import sys, jax
jacfwd, factor = jax.jacfwd, float(sys.argv[1])
def spoilt(function, *arguments, **options):
    exact = jacfwd(function, *arguments, **options)
    def jacobian(*point):
        found, *rest = exact(*point) if options.get("has_aux") else [exact(*point)]
        found = jax.tree.map(lambda x: factor * x, found)
        return (found, *rest) if rest else found
    return jacobian
jax.jacfwd = spoilt
from modcascade import model, theory
two = model.Model(
    modules=2, degrees=model.Poisson(mean=8), mixing=model.Complete(mu=0.15),
    response=model.Fractional(theta=0.4), seeding=model.Uniform(rho0=0.5),
)
diagram = theory.bifurcate(two, "mu", (0.15, 0.25), through=theory.solve(two).q)
curves = theory.fold_curves(two, ("mu", "rho0"), ((0.15, 0.25), (0.49, 0.51)))
print(
    theory.solve(two).spectral_radius, theory.mu_c(two),
    theory.critical(two, "mu", (0.1, 0.3)).transitions[0].value,
    diagram.value[diagram.special == "fold"].item(), diagram.eigenvalues.values.min(), curves.x.values.min(),
)
"""


def test_spoiling_autodiff_changes_the_stability_and_every_fold():
    runs = [
        subprocess.Popen([sys.executable, "-c", REPORTED, factor], stdout=subprocess.PIPE)
        for factor in ("1", "1.01")
    ]
    sound, spoilt = (np.array(run.communicate()[0].split(), dtype=float) for run in runs)
    assert (
        len(sound) == 6 and spoilt[0] == pytest.approx(1.01 * sound[0]) and (abs(spoilt - sound) > 1e-7).all()
    )


def test_a_new_model_compiles_nothing(caplog):
    theory.bifurcate(POISSON, "mu", (0.2, 0.3)), theory.mu_c(POISSON)
    other = POISSON.vary(modules=3, degrees=Poisson(mean=5), response=Gaussian(theta=0.3, sd=0.1), rho0=0.3)
    with jax.log_compiles():
        theory.solve(other), theory.critical(other, "mean", (3, 9)), theory.bifurcate(other, "mu", (0, 0.3))
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1)
    assert "Compiling" in caplog.text
