import numpy as np
import pytest
from scipy.integrate import quad

import mortspec
from mortspec import Life
from mortspec.model import steller

Q = np.array([0.1, 0.2, 0.35, 0.5])
V = 1 / 1.05


def test_functions_equal_plain_sums_with_q_1_after_the_last_age():
    life, q = Life(60, Q.copy(), 0.05, 1000), [*Q, 1]
    p = np.cumprod([1, *(1 - Q)])
    claims = [V ** (k + 1) * p[k] * q[k] for k in range(5)]
    annuity = [V**k * p[k] for k in range(5)]
    assert (life.l, life.d) == (pytest.approx(1000 * p[:4]), pytest.approx(1000 * p[:4] * Q))
    assert (life.e_curtate[0], life.e[0]) == pytest.approx((p[1:].sum(), p[1:].sum() + 0.5))
    assert (life.annuity_due()[0], life.annuity_due(2)[0]) == pytest.approx((sum(annuity), sum(annuity[:2])))
    assert (life.assurance()[0], life.assurance(2)[0]) == pytest.approx((sum(claims), sum(claims[:2])))
    assert life.premium()[0] == pytest.approx(sum(claims) / sum(annuity))
    assert life.premium(payments=2)[0] == pytest.approx(sum(claims) / sum(annuity[:2]))
    assert life.premium(endowment=3)[0] == pytest.approx((sum(claims[:3]) + annuity[3]) / sum(annuity[:3]))
    assert life.annuity_continuous()[0] == pytest.approx(
        quad(lambda t: V**t * np.interp(t, range(6), [*p, 0]), 0, 5, points=range(5))[0]
    )
    columns, scale = life.commutation, 1000 * V**60
    assert [columns[name][0] / scale for name in "DNSCMR"] == pytest.approx(
        [1, sum(annuity), np.arange(1, 6) @ annuity, claims[0], sum(claims), np.arange(1, 6) @ claims]
    )


def test_a_select_life_joins_the_ultimate_one(folder):
    folder.csv("t.csv", age=range(60, 64), q=Q)
    folder.csv("t-select.csv", issue_age=[60, 60], duration=[0, 1], q=[0.05, 0.15])
    table = mortspec.read_table("t.csv")
    life = table.life(0.05, issue_age=60)
    assert life.q == pytest.approx([0.05, 0.15, 0.35, 0.5])
    assert life.l[2:] == pytest.approx(table.life().l[2:])


def test_stellers_coefficients_are_signed_stirling_numbers():
    assert steller.coefficients(4) == (0, -1, 7, -6, 1)


def test_gompertz_values_equal_numerical_integration(folder):
    table = folder.build(
        "table.ages = [40, 135]\nformula = { method = 'gompertz', parameters = { B = 3e-5, c = 1.1 } }"
    ).table
    life = table.life(0.05)

    def integral(x, v):
        return quad(lambda t: v**t * np.exp(-3e-5 * 1.1**x * (1.1**t - 1) / np.log(1.1)), 0, 100)[0]

    for x in (40, 70, 100):
        assert (life.e[x - 40], life.annuity_continuous()[x - 40]) == pytest.approx(
            (integral(x, 1), integral(x, V)), rel=1e-8
        )


def test_five_year_central_rates_keep_q_under_1_and_the_open_rate_unchanged(folder):
    folder.write("t.csv", "age,mx\n100-104,0.604515543\n105-109,0.705407913\n110+,0.81\n")
    table = mortspec.read_table("t.csv")
    assert table.q == pytest.approx([0.951324, 0.970608, 1], abs=5e-7)
    assert table.m[-1] == 0.81 and table.life().e[-1] == pytest.approx(1 / 0.81) and (table.life().l > 0).all()


def test_the_closure_of_an_unfinished_table_is_stated(folder):
    folder.csv("t.csv", age=range(60, 64), q=Q)
    assert "take q = 1 at age 64" in folder.run("show", "t.csv").stdout


@pytest.mark.parametrize(("conversion", "q"), [("constant-force", 1 - np.exp(-0.4)), ("uniform", 0.4 / 1.2)])
def test_m_becomes_q_as_the_spec_asks(folder, conversion, q):
    spec = (
        f"table = {{ ages = [60, 61], conversion = '{conversion}' }}\n"
        "formula = { method = 'expression', quantity = 'm', expression = '0.4' }"
    )
    assert folder.build(spec).table.q == pytest.approx([q, q])
