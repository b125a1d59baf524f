"""A bifurcation diagram of a model that is not in the paper: a small, dense core and a large periphery."""

from modcascade import explore, theory
from modcascade.model import Complete, Gaussian, Model, Poisson, Regular, Uniform

model = Model(
    modules=2,
    sizes=[1, 3],
    degrees=[Regular(degree=30), Poisson(mean=8)],
    mixing=Complete(mu=0.2),
    response=Gaussian(theta=0.4, sd=0.1),
    seeding=Uniform(rho0=0.22),
)
diagram = theory.bifurcate(model, vary="mu", between=(0, 0.5))
print("folds at", diagram.value[diagram.special == "fold"].values)
explore.plot(diagram).figure.savefig("bifurcation.pdf")
