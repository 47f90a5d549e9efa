"""The Gompertz-Makeham family GM(r,s), and its logit form."""

import math
from contextlib import suppress

from numpy.polynomial.chebyshev import cheb2poly
from pydantic import Field

from mortspec.plugin import Context, Experience, Law, MortspecError
from mortspec_methods.formulas.parametric import Parametric, Starts, gompertz_line


class GompertzMakeham(Parametric):
    """A polynomial of r terms plus the exponential of one of s terms (CMI Report 23, 1.2.3).

        mu = a1 + a2 t + ... + exp(b1 + b2 t + b3 (2 t^2 - 1) + ...)

    The terms are Chebyshev polynomials in t = (x - centre)/scale. GM(0,2) is Gompertz's law and GM(1,2) Makeham's.
    """

    name = "gompertz-makeham"
    example = "r = 1\ns = 2"

    r: int = Field(ge=0, le=15, description="The number of terms outside the exponential.")
    s: int = Field(ge=0, le=15, description="The number of terms inside it.")
    centre: float = Field(70, description="The age at which t is 0.")
    scale: float = Field(50, gt=0, description="The years over which t grows by 1.")

    def check(self) -> None:
        if not self.r + self.s:
            raise MortspecError("a formula of order (0,0) has no terms", "try r = 1 and s = 2", key="s")

    def law(self, context: Context) -> Law:
        return self.of_order(self.r, self.s)

    def of_order(self, r: int, s: int) -> Law:
        a, b = [f"a{n + 1}" for n in range(r)], [f"b{n + 1}" for n in range(s)]
        parts = [_series(a)] * bool(a) + [f"exp({_series(b)})"] * bool(b)
        t = f"(x - {self.centre:.15g})/{self.scale:.15g}"
        return Law("mu", " + ".join(parts), a + b, {"t": t}, label=f"GM({r},{s})")

    def starts(self, experience: Experience) -> Starts:
        """The likelihood can have two peaks, so the fit is approached from each of the simpler orders."""
        b, c = gompertz_line(experience)
        line = {"b1": math.log(b) + math.log(c) * self.centre, "b2": math.log(c) * self.scale}
        overall = float(experience.deaths.sum() / experience.exposure.sum())
        zeros = dict.fromkeys(self.of_order(self.r, self.s).parameters, 0.0)
        flat = zeros | ({"b1": math.log(min(overall, 0.5))} if self.s else {"a1": min(overall, 0.5)})
        plain = [zeros | line, flat] if self.s > 1 and not self.r else [zeros | line] if self.s > 1 else [flat]
        found = []
        for r, s in sorted({(0, self.s), (min(self.r, 1), 2)} - {(self.r, self.s)}) if self.r and self.s > 1 else ():
            with suppress(MortspecError):
                fit = self.of_order(r, s).fit(experience, plain, {}).fit
                found.append(zeros | {name: p.value for name, p in fit.parameters.items()} if fit else zeros)
        return found + plain if self.parameters or not found else found


class LogitGompertzMakeham(GompertzMakeham):
    """LGM(r,s): GM(r,s) taken as the odds of death, so that q stays under 1.

    q = GM(r,s) / (1 + GM(r,s))
    """

    name = "logit-gompertz-makeham"
    example = "r = 0\ns = 3"

    def of_order(self, r: int, s: int) -> Law:
        law = super().of_order(r, s)
        return Law("q", "G/(1 + G)", law.parameters, {"G": law.expression, **law.define}, label=f"L{law.label}")


def _series(names: list[str]) -> str:
    return " + ".join(name + _chebyshev(degree) for degree, name in enumerate(names))


def _chebyshev(degree: int) -> str:
    if degree < 2:
        return "*t" * degree
    terms = [(round(c), power) for power, c in enumerate(cheb2poly([0] * degree + [1])) if c]
    text = " ".join(f"{'-' if c < 0 else '+'} {abs(c)}{'*t' * (p > 0)}{f'^{p}' * (p > 1)}" for c, p in reversed(terms))
    return f"*({text.removeprefix('+ ')})"
