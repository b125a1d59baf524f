"""Set `critical`, `mu_c` and `bifurcate` against the plain solver, on random models.

    python tests/audit.py jumps 1000     # no jump lacking or invented, and no global cascade below mu_c
    python tests/audit.py states 100     # no stable state lacking from a diagram of three or four modules

A third argument is the number of the first model. The exit status is 1 if anything is wrong.
"""

import sys
import time
from collections import Counter

import numpy as np
from modcascade import theory
from modcascade.model import Model
from plain import Plain, degree_law

JUMP = 1e-3  # the plain solver calls this change of q a jump, if it persists over an interval of NARROW
NARROW = 1e-9
BESIDE = 1e-7  # how far to either side of a reported value the plain solver looks
ACCURACY = 1e-11  # that the manual states for a value, and so the least that it looks aside


def random_law(rng):
    mean, gamma = round(rng.uniform(1.5, 14), 2), round(rng.uniform(2.1, 3.6), 2)
    pk = rng.integers(0, 6, rng.integers(3, 12)) + 0.0
    pk[-1] += 1
    return [
        {"kind": "poisson", "mean": mean},
        {"kind": "poisson", "mean": mean},
        {"kind": "power-law", "mean": mean, "gamma": gamma, "max_degree": 60},
        {"kind": "mixture", "p_nest": round(rng.random(), 2), "mean": mean, "gamma": gamma, "max_degree": 60},
        {"kind": "regular", "degree": int(rng.integers(2, 13))},
        {"kind": "table", "pk": (pk / pk.sum()).tolist()},
    ][rng.integers(6)]


def random_response(rng):
    theta = round(0.1 + 0.5 * rng.random() ** 2, 2)  # low thresholds are the hard ones
    fractional = {"kind": "fractional", "theta": theta, "strict": bool(rng.random() < 0.8)}
    return [
        *[fractional] * 5,
        {"kind": "gaussian", "theta": theta, "sd": round(rng.uniform(0.02, 0.2), 3)},
        {"kind": "absolute", "count": int(rng.integers(1, 5))},
        {"kind": "k-core", "core": int(rng.integers(2, 5))},
        {"kind": "site-percolation", "occupied": round(rng.uniform(0.05, 1), 2)},
    ][rng.integers(9)]


def random_seeding(rng, module):
    rho0 = 1.0 if rng.random() < 0.2 else float(f"{10 ** rng.uniform(-3.5, -0.2):.2g}")
    by_degree = {"kind": "by-degree", "rho0_k": (rho0 * rng.random(13)).round(5).tolist()}
    kinds = [*[{"kind": "uniform", "rho0": rho0}] * 3, {"kind": "top-degree", "rho0": rho0}, by_degree]
    return kinds[rng.integers(5)] | {"module": int(module)}


def random_model(rng, modules):
    d = int(rng.choice(modules))

    def parts(draw, alike):
        return [draw(rng)] * d if rng.random() < alike else [draw(rng) for _ in range(d)]

    model = {
        "modules": d,
        "degrees": parts(random_law, 0.25),
        "response": parts(random_response, 0.6),
        "seeding": [random_seeding(rng, i) for i in rng.permutation(d)[: 1 + (d > 2 and rng.random() < 0.2)]],
        "sizes": [1] * d if rng.random() < 0.5 else rng.integers(1, 6, d).tolist(),
    }
    if (kind := rng.choice(["complete", "ring", "matrix"])) == "matrix":
        ends = np.multiply(model["sizes"], [degree_law(law) @ np.arange(65) for law in model["degrees"]])
        links = np.triu(rng.random((d, d)) * (rng.random((d, d)) < 0.6) + 0.1 * np.eye(d, k=1), 1)
        links = (links + links.T) * ends.min() / (2 * d)
        model["mixing"] = {"kind": "matrix", "e": (links + np.diag(ends - links.sum(axis=1))).tolist()}
    else:
        model["mixing"] = {
            "kind": str(kind),
            **({"reach": int(rng.integers(1, 3))} if kind == "ring" else {}),
        }
    coupling = "coupling" if kind == "matrix" else "mu"
    model["mixing"][coupling] = 0.0
    most = min(1 / Plain(model).pattern.sum(axis=1).max(), np.inf if kind == "matrix" else 1) * (1 - 1e-9)
    model["mixing"][coupling] = most * 10 ** rng.uniform(-3, -0.7)
    return model, coupling, most


def varied(model, name, value):
    def changed(part):
        return part | {name: value} if name in part else part

    groups = {key: [changed(part) for part in model[key]] for key in ("degrees", "response", "seeding")}
    return model | groups


def plain_jumps(solve, low, high):
    """Halve every interval over which the state changes by more than JUMP."""
    grid = low + (high - low) * np.union1d(np.geomspace(1e-4, 1, 50), np.linspace(0, 1, 120)[1:])
    points = [(value, solve(value)) for value in grid]
    pending, jumps = list(zip(points, points[1:])), []
    while pending:
        (a, at_a), (b, at_b) = pending.pop()
        if abs(at_b - at_a).max() > JUMP:
            if b - a < NARROW * b:
                jumps.append(a)
            else:
                middle = (a + b) / 2, solve((a + b) / 2)
                pending += [((a, at_a), middle), (middle, (b, at_b))]
    return jumps


def faults_of_critical(model, name, between, solve, tally):
    found = theory.critical(Model(**model), name, between)
    jumps = [jump for jump in found.transitions if jump.kind != "continuous"]
    tally.update({"searches": 1, "jumps": len(jumps)})
    yield from (f"undecided in {name}: {interval}" for interval in found.undecided)
    for value in plain_jumps(solve, *between):
        if not any(abs(jump.value - value) < BESIDE for jump in jumps):
            yield f"lacks a jump at {name} = {value}"
    for jump in jumps:
        near = max(BESIDE * jump.value, ACCURACY)
        near = min([near] + [abs(j.value - jump.value) / 2 for j in jumps if j is not jump])
        sides = sorted((solve(np.clip(jump.value + side, *between)) for side in (-near, near)), key=sum)
        size = abs(jump.upper.q - jump.lower.q).max()
        if abs(sides[1] - sides[0]).max() < size / 2 or abs(sides[1] - jump.upper.q).max() > 0.01:
            yield f"invents a jump at {name} = {jump.value}"


def faults_of_bound(model, most, tally):
    mu_c = theory.mu_c(Model(**model))
    full = Plain(
        model | {"seeding": [{"kind": "uniform", "rho0": 1, "module": s["module"]} for s in model["seeding"]]}
    )
    tally.update({"bounds": mu_c is not None})
    end = most if mu_c is None else mu_c * (1 - 1e-5)
    for plain in (full, Plain(model)) if end else ():
        for mu in end * np.union1d(np.geomspace(1e-4, 1, 30), np.linspace(0, 1, 100)):
            if plain.is_global(plain.solve(mu)):
                yield f"is global at {mu}, below mu_c = {mu_c}"
                break
    if mu_c is not None and not full.is_global(full.solve(min(mu_c * (1 + 1e-5) or 1e-5, most))):
        yield f"is not global just above mu_c = {mu_c}"


def jumps(number, tally):
    """In the coupling, and for every third model in one more parameter."""
    rng = np.random.default_rng([1, number])
    model, coupling, most = random_model(rng, (2, 3, 4, 5))
    yield from faults_of_critical(model, coupling, (0, most), Plain(model).solve, tally)
    yield from faults_of_bound(model, most, tally)
    ranges = {"rho0": (0, 1), "occupied": (0, 1), "sd": (0.02, 0.3)}
    if coupling == "mu":  # a matrix fits only its own mean degrees
        ranges |= {"mean": (1, 14), "gamma": (2.1, 4), "p_nest": (0, 1)}
    parts = [*model["degrees"], *model["response"], *model["seeding"]]
    if number % 3 == 0 and (names := [name for name in ranges if any(name in part for part in parts)]):
        name = str(rng.choice(names))
        yield from faults_of_critical(
            model, name, ranges[name], lambda value: Plain(varied(model, name, value)).solve(), tally
        )


def states(number, tally):
    """Newton's method from 400 starts, at 12 couplings that the search does not know."""
    rng = np.random.default_rng([2, number])
    model, coupling, most = random_model(rng, (3, 4))
    diagram, plain = theory.bifurcate(Model(**model), coupling, (0, most)), Plain(model)
    if not diagram.attrs["complete"]:
        yield f"says that it is partial: {diagram.attrs['guarantee']}"
    x, q, branch, stable = (diagram[key].values for key in ("value", "q", "branch", "stable"))
    steps = np.flatnonzero((branch[1:] == branch[:-1]) & stable[1:] & stable[:-1] & (x[1:] != x[:-1]))
    for mu in most * np.concatenate([rng.random(6), 10 ** rng.uniform(-4, -1, 6)]):
        across = steps[(x[steps] - mu) * (x[steps + 1] - mu) <= 0]
        share = ((mu - x[across]) / (x[across + 1] - x[across]))[:, None]
        shown = (1 - share) * q[across] + share * q[across + 1]
        starts = rng.beta(0.3, 0.3, (400, model["modules"]))
        for state in plain.stable_states(np.vstack([starts, starts[:100].round()]), mu):
            tally.update({"stable states": 1})
            if not (abs(shown - state).max(axis=1) < 5e-3).any():
                yield f"lacks the stable state {state} at {coupling} = {mu}"


def main(check, count, first=0):
    tally, start = Counter(), time.perf_counter()
    for number in range(int(first), int(first) + int(count)):
        for fault in {"jumps": jumps, "states": states}[check](number, tally):
            print(f"model {number} {fault}", flush=True)
            tally["faults"] += 1
    print(f"{count} models in {time.perf_counter() - start:.0f} s:", dict(tally, faults=tally["faults"]))
    return int(tally["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
