"""One conjecture that holds, and one that is refuted."""

from modcascade import explore, verify


def more_seeds_never_hurt(system):
    return system.vary(rho0=1).solve().rho >= system.solve().rho


def gain_from_targeting(system):
    return system.solve().rho - system.vary(seeding="uniform").solve().rho


models = verify.models(modules=[1], responses=["fractional"], seedings=["top-degree"])
print(verify.conjecture(more_seeds_never_hurt, models, cases=300, rng=1))
verdict = verify.conjecture(gain_from_targeting, models, margin=True, rng=1)  # is it never negative?
print(verdict)
explore.save_model(verdict.model, "counterexample.toml")
