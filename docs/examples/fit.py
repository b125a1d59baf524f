"""Recover the coupling and the mean threshold from simulated final sizes, by gradient descent."""

import jax
import jax.numpy as jnp
import numpy as np
from modcascade import simulate, theory
from modcascade.model import Complete, Gaussian, Model, Poisson, Uniform

truth = Model(
    modules=2,
    degrees=Poisson(mean=4),
    mixing=Complete(mu=0.15),
    response=Gaussian(theta=0.7, sd=0.25),
    seeding=Uniform(rho0=0.1),
)
seeded_shares = np.linspace(0.05, 0.5, 10)
observed = simulate.sweep(truth, {"rho0": seeded_shares}, nodes=50_000, samples=4, rng=1).rho.values

guess = {"mu": 0.3, "theta": 0.85}
maps = theory.equations(truth.vary(guess))


def final_sizes(values, rho0):
    moved = maps.at(**values, rho0=rho0)
    return moved.H(moved.fixed_point())


def loss(values):
    predicted = jax.vmap(final_sizes, in_axes=(None, 0))(values, seeded_shares)
    return jnp.mean((predicted - observed) ** 2)


@jax.jit
def descend(values):
    """One step down the gradient, which passes through the fixed point."""
    return jax.tree.map(lambda value, slope: value - 2.5 * slope, values, jax.grad(loss)(values))


with jax.enable_x64(True):
    fitted = jax.tree.map(jnp.float64, guess)
    for _ in range(40):
        fitted = descend(fitted)

for name, value in fitted.items():
    print(f"{name}: guessed {guess[name]}, fitted {value.item():.3f}, true {truth.parameters[name]}")
