"""Parts such as a user would write."""

from typing import Annotated

from modcascade.model import Degrees, Parameter, Response, Seeding

# The fields of these parts reuse the built-in names, for something else.
Share = Annotated[float, Parameter("s", "a share", at_least=0, at_most=1)]
Positive = Annotated[float, Parameter("x", "a positive number", above=0, at_most=100)]


class OwnPoisson(Degrees):
    mean: Positive  # half of the mean degree

    def weight(self, k, xp):
        return xp.exp(k * xp.log(2 * self.mean) - xp.gammaln(k + 1))


class OwnNegativeBinomial(Degrees):
    r: Positive
    theta: Share

    def weight(self, k, xp):
        return xp.exp(xp.gammaln(k + self.r) - xp.gammaln(k + 1) + k * xp.log(1 - self.theta))


class OwnGaussian(Response):
    mu: Share  # the mean threshold
    theta: Positive  # its standard deviation

    def chance(self, m, k, xp):
        return xp.ndtr((m / xp.maximum(k, 1) - self.mu) / self.theta) * (k > 0)


class OwnContacts(Response):
    rho0: Share  # the chance that one contact fails

    def chance(self, m, k, xp):
        return 1 - self.rho0**m


class OwnMajority(Response):
    def chance(self, m, k, xp):
        return 1.0 * (5 * m > 2 * k)


class OwnUniform(Seeding):
    rho0: Share  # the share that is *not* seeded

    def chance(self, k, pk, xp):
        return 1 - self.rho0


class OwnAboveAverage(Seeding):
    def chance(self, k, pk, xp):
        return 1.0 * (k > k @ pk)
