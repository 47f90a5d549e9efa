"""A formula that the spec writes out."""

from typing import Literal

from pydantic import Field

from mortspec.plugin import Context, Experience, Law, MortspecError
from mortspec_methods.formulas.parametric import Parametric, Starts


class Expression(Parametric):
    """Any formula in the exact age x, with named parameters and sub-expressions.

    The language has numbers, pi, + - * / ^, brackets, and the functions exp, ln (or log), log10, sqrt, sin, cos,
    tanh, abs, min and max. It is parsed and checked, and never run as code.
    """

    name = "expression"
    example = 'quantity = "mu"\nexpression = "A + B * c^x"\nparameters = { A = 0.0004 }\nfit = { B = 1e-5, c = 1.1 }'

    quantity: Literal["q", "m", "mu"] = Field(description='What the expression gives: "q", "m" or "mu".')
    expression: str = Field(description="The formula.")
    define: dict[str, str] = Field({}, max_length=100, description="Named sub-expressions, in any order.")
    fit: dict[str, float] = Field({}, max_length=50, description="Parameters to fit, with their starting values.")

    def check(self) -> None:
        seen = {"x", "pi"}
        for option in ("parameters", "fit", "define"):
            for name in getattr(self, option):
                if name in seen or not name.isidentifier():
                    remedy = "use a word of letters and digits that is not x, pi or already in use"
                    raise MortspecError(f'"{name}" cannot be a name here', remedy, key=(option, name))
                seen.add(name)
        used = {name for _, tree in self._law().equations for name in tree.names}
        for name in self.fit:
            if name not in used:
                raise MortspecError(
                    f'"{name}" is to be fitted but is not used', "use it or remove it", key=("fit", name)
                )

    def law(self, context: Context) -> Law:
        return self._law()

    def starts(self, experience: Experience) -> Starts:
        return [self.fit]

    def _law(self) -> Law:
        return Law(self.quantity, self.expression, [*self.parameters, *self.fit], self.define, label="an expression")
