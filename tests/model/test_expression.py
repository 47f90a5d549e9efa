import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortspec import MortspecError
from mortspec.model.expression import parse


def value(text, x=2.0):
    return parse(text, ["x"]).evaluate({"x": (np.array(x), np.ones(1))})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -4),
        ("x^3^2", 512),
        ("x**-1", 0.5),
        ("12/x/3", 2),
        ("1 - x - 3", -4),
        ("x^-1*4", 2),
        ("max(x, 3)*pi", 3 * math.pi),
        ("2*-x", -4),
    ],
)
def test_precedence_is_that_of_mathematics(text, expected):
    assert value(text)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["exp(x)*ln(x)", "x^x/sqrt(x)", "sin(x) - cos(x)*tanh(x)", "log10(x) + abs(-x)", "min(x, 3)*max(x, 1)"]
)
def test_derivatives_equal_central_differences(text):
    assert value(text)[1][0] == pytest.approx((value(text, 2 + 1e-6)[0] - value(text, 2 - 1e-6)[0]) / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("x + gamma", "gamma"),
        ("x.__class__", ".__class__"),
        ("__import__('os')", "__import__"),
        ("x + 9^9^9^9", "9^9"),
        ("x^100000", "100000"),
    ],
)
def test_the_part_at_fault_is_underlined(folder, text, part):
    lines = folder.error(
        f'table.ages = [1, 2]\n[formula]\nmethod = "expression"\nquantity = "q"\nexpression = "{text}"'
    ).splitlines()
    assert "t.toml:5:" in lines[0]
    assert "".join(c for c, mark in zip(lines[2], lines[3], strict=False) if mark == "^") == part


@pytest.mark.parametrize("text", ["(" * 900 + "x" + ")" * 900, "-" * 1500 + "x", "x+" * 900 + "x", "x" + " " * 3000])
def test_expressions_past_the_limits_are_refused(text):
    with pytest.raises(MortspecError, match=r"nested|longer"):
        parse(text, ["x"])


@given(st.lists(st.sampled_from([*"x12+-*/^(), .", "exp", "min", "1e9"]), max_size=9).map("".join))
def test_any_text_is_refused_or_prints_as_it_parses(text):
    with suppress(MortspecError):
        tree = parse(text, ["x"])
        assert str(parse(str(tree), ["x"])) == str(tree)
