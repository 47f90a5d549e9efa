"""Laws for the whole of life, each a sum of terms for childhood, early adulthood and old age.

Left free, the middle term can wander off to old age, so every parameter is kept to a range in which it
means what its author meant. A fit that stops at a bound says so.
"""

import math

from mortspec.plugin import Context, Experience, Law
from mortspec_methods.formulas.parametric import Parametric, Starts, gompertz_line, level, require_childhood

_EXPONENTIALS = {"a1": (1e-8, 10.0), "b1": (0.05, 20.0), "a3": (1e-12, 1.0), "b3": (0.01, 0.3)}


class Siler(Parametric):
    """A falling, a constant and a rising force (Siler, 1979).

    mu = a1 exp(-b1 x) + a2 + a3 exp(b3 x)
    """

    name = "siler"

    def law(self, context: Context) -> Law:
        names, bounds = ("a1", "b1", "a2", "a3", "b3"), _EXPONENTIALS | {"a2": (0.0, 1.0)}
        return Law("mu", "a1*exp(-b1*x) + a2 + a3*exp(b3*x)", names, bounds=bounds, label="Siler")

    def starts(self, experience: Experience) -> Starts:
        if not {"a1", "b1"} <= self.parameters.keys():
            require_childhood(experience, self.name)
        b, c = gompertz_line(experience)
        old = {"a3": b, "b3": math.log(c), "a2": level(experience, 5, 14) / 2}
        return [{**old, "a1": level(experience, 0, 0) * fall, "b1": fall} for fall in (1.0, 3.0)]


class Thiele(Siler):
    """A falling force, a bell-shaped hump at age c, and a rising force (Thiele, 1871).

    mu = a1 exp(-b1 x) + a2 exp(-b2 (x - c)^2 / 2) + a3 exp(b3 x)
    """

    name = "thiele"

    def law(self, context: Context) -> Law:
        text = "a1*exp(-b1*x) + a2*exp(-b2*(x - c)^2/2) + a3*exp(b3*x)"
        bounds = _EXPONENTIALS | {"a2": (1e-7, 0.1), "b2": (1e-3, 1.0), "c": (10.0, 45.0)}
        return Law("mu", text, ("a1", "b1", "a2", "b2", "c", "a3", "b3"), bounds=bounds, label="Thiele")

    def starts(self, experience: Experience) -> Starts:
        hump = {"a2": level(experience, 18, 25) / 2, "c": 22.0}
        return [{**start, **hump, "b2": width} for start in super().starts(experience) for width in (0.01, 0.1)]


class HeligmanPollard(Parametric):
    """Childhood, the accident hump at age F, and old age, as odds of death (Heligman and Pollard, 1980).

    q/(1 - q) = A^((x + B)^C) + D exp(-E (ln x - ln F)^2) + G H^x
    """

    name = "heligman-pollard"

    def law(self, context: Context) -> Law:
        odds = "A^((x + B)^C) + D*exp(-E*(ln(x) - ln(F))^2) + G*H^x"
        bounds = {
            "A": (1e-7, 0.5), "B": (1e-8, 2.0), "C": (1e-3, 1.0), "D": (1e-7, 0.1),
            "E": (0.5, 100.0), "F": (12.0, 45.0), "G": (1e-10, 0.1), "H": (1.01, 1.3),
        }  # fmt: skip
        return Law("q", "odds/(1 + odds)", tuple(bounds), {"odds": odds}, bounds, label="Heligman-Pollard")

    def starts(self, experience: Experience) -> Starts:
        if not {"A", "B", "C"} <= self.parameters.keys():
            require_childhood(experience, self.name)
        g, h = gompertz_line(experience)
        a = level(experience, 1, 1)
        b = min(math.log(level(experience, 0, 0)) / math.log(a), 1.0) ** 10
        rest = {"A": a, "B": b, "C": 0.1, "D": level(experience, 18, 25) / 2, "G": g, "H": h}
        return [{**rest, "E": spread, "F": peak} for spread, peak in ((15.0, 20.0), (3.0, 28.0))]
