"""Gompertz's law and its relatives, for adult ages."""

import math

from mortspec.plugin import Context, Experience, Law
from mortspec_methods.formulas.parametric import Parametric, Starts, gompertz_line, level

_BOUNDS = {"A": (0.0, 1.0), "B": (1e-30, 10.0), "c": (0.5, 2.0), "D": (0.0, 10.0), "K": (0.0, 100.0)}


class Gompertz(Parametric):
    """The force of mortality grows at a constant rate (Gompertz, 1825).

    mu = B c^x
    """

    name = "gompertz"

    def law(self, context: Context) -> Law:
        return Law("mu", "B*c^x", ("B", "c"), bounds=_BOUNDS, label="Gompertz")

    def starts(self, experience: Experience) -> Starts:
        b, c = gompertz_line(experience)
        young = level(experience, 0, experience.starts.min() + 10)
        # The second start is safe where the line would pass q = 1 at the oldest ages.
        return [{"A": 0.1 * young, "B": b * share, "c": c, "D": 0.0, "K": 0.0} for share in (1, 0.3)]


class Makeham(Gompertz):
    """Gompertz's law with a constant for accidents (Makeham, 1860). A is kept from going below 0.

    mu = A + B c^x
    """

    name = "makeham"

    def law(self, context: Context) -> Law:
        return Law("mu", "A + B*c^x", ("A", "B", "c"), bounds=_BOUNDS, label="Makeham")


class Perks(Gompertz):
    """Makeham's law, levelling off at the oldest ages (Perks, 1932).

    mu = (A + B c^x) / (1 + D c^x)
    """

    name = "perks"

    def law(self, context: Context) -> Law:
        return Law("mu", "(A + B*c^x)/(1 + D*c^x)", ("A", "B", "c", "D"), bounds=_BOUNDS, label="Perks")


class Beard(Gompertz):
    """Gompertz's law among lives of varying frailty (Beard, 1959). The force levels off at 1/K.

    mu = B c^x / (1 + K B c^x)
    """

    name = "beard"

    def law(self, context: Context) -> Law:
        return Law("mu", "B*c^x/(1 + K*B*c^x)", ("B", "c", "K"), bounds=_BOUNDS, label="Beard")


class Kannisto(Gompertz):
    """A logistic force that levels off at 1, for the oldest ages (Kannisto, 1992).

    mu = B c^x / (1 + B c^x)
    """

    name = "kannisto"

    def law(self, context: Context) -> Law:
        return Law("mu", "B*c^x/(1 + B*c^x)", ("B", "c"), bounds=_BOUNDS, label="Kannisto")


class Weibull(Parametric):
    """The force of mortality is a power of age (Weibull, 1951).

    mu = k x^n
    """

    name = "weibull"

    def law(self, context: Context) -> Law:
        return Law("mu", "k*x^n", ("k", "n"), bounds={"k": (1e-80, 10.0), "n": (0.0, 30.0)}, label="Weibull")

    def starts(self, experience: Experience) -> Starts:
        b, c = gompertz_line(experience)
        age = max(float((experience.starts * experience.deaths).sum() / experience.deaths.sum()), 1.0)
        power = min(max(age * math.log(c), 0.5), 20)
        return [{"k": b * c**age / age**power, "n": power}]
