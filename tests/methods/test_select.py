import numpy as np
import pytest

ULTIMATE = "table.ages = [20, 100]\nformula = { method = 'expression', quantity = 'q', expression = '3e-5*1.1^x' }\n"
DATA = "data = { file = 'select.csv', exposure = 'initial' }\n"
A, B = np.array([159.0392, -3.7226, 0.0235]), np.array([0, 0.15, 0.22])


def ultimate(x):
    return 3e-5 * 1.1**x


def cmi_share(x, duration, factor=1.0):
    def unsmoothed(age):
        y = np.clip(age, 30, 80)
        return np.clip(factor * np.clip((A[0] * y**2 + A[1] * y**3 + A[2] * y**4) / 1e5 + B[duration], 0.2, 1), 0.2, 1)

    return sum(weight * unsmoothed(x + step) for step, weight in zip(range(-2, 3), (1, 2, 3, 2, 1), strict=True)) / 9


def simulate(folder, share, seed=0):
    issue, duration = (grid.ravel() for grid in np.meshgrid(np.arange(25, 86), np.arange(3), indexing="ij"))
    q = ultimate(issue + duration) * share(issue + duration, duration)
    deaths = 10**6 * q if seed is None else np.random.default_rng(seed).binomial(10**6, q)
    folder.csv("select.csv", issue_age=issue, duration=duration, exposure=10**6 + 0 * issue, deaths=deaths)
    return q.reshape(-1, 3)


@pytest.mark.parametrize("seed", range(3))
def test_the_polynomial_factor_is_recovered_from_simulated_deaths(folder, seed):
    truth = simulate(folder, cmi_share, seed)
    result = folder.build(f"{ULTIMATE}[select]\n{DATA}method = 'polynomial-factor'\nwithin = [30, 80]\nperiod = 3")
    found = result.to_dict()["select"]["fit"]["parameters"]
    for name, value in zip(("a2", "a3", "a4", "b1", "b2"), [*A, *B[1:]], strict=True):
        assert abs(found[name]["value"] - value) < 3.5 * found[name]["se"]
    assert result.table.select.q == pytest.approx(truth, rel=0.03)


def test_the_fit_keeps_b_rising_by_steps_that_never_grow(folder):
    simulate(folder, lambda x, duration: np.array([0.5, 0.52, 0.8])[duration])
    found = folder.build(
        f"{ULTIMATE}[select]\n{DATA}method = 'polynomial-factor'\nwithin = [30, 80]\nperiod = 3"
    ).to_dict()["select"]["fit"]["parameters"]
    b0, b1, b2 = (found[f"b{n}"]["value"] for n in range(3))
    assert b0 == 0 < b1 and b2 - b1 == pytest.approx(b1)


def test_the_smoker_factor_is_recovered(folder):
    simulate(folder, lambda x, duration: cmi_share(x, duration, 1.17))
    spec = (
        f"{ULTIMATE}[select]\n{DATA}method = 'polynomial-factor'\nwithin = [30, 80]\nperiod = 3\n"
        f"a = {A.tolist()}\nb = {B.tolist()}\nfit_factor = true"
    )
    factor = folder.build(spec).to_dict()["select"]["fit"]["parameters"]["factor"]
    assert abs(factor["value"] - 1.17) < 3 * factor["se"] < 0.02


@pytest.mark.parametrize(
    "method",
    [
        "'by-duration'\nformulas = [{ method = 'expression', quantity = 'q', expression = 'k*1.1^x', fit.k = 1e-5 }]",
        "'whittaker-henderson'",
    ],
)
def test_fitted_select_methods_recover_exact_experience(folder, method):
    truth = simulate(folder, lambda x, duration: 0.5 * 1.2**duration, None)
    assert folder.build(f"{ULTIMATE}[select]\n{DATA}period = 3\nmethod = {method}").table.select.q == pytest.approx(
        truth, rel=0.005
    )


def test_select_mu_follows_the_reports_formula(root, site):
    rows = np.genfromtxt(site / "tmc00/tmc00-select.csv", delimiter=",", names=True)
    life = rows[rows["issue_age"] == 60]
    force = -np.log1p(-life["q"])
    assert life["mu"] == pytest.approx([(3 * force[0] - force[1]) / 2, *(force[:-1] + force[1:]) / 2], abs=5.1e-7)


def test_odd_shapes_get_a_warning_and_uncovered_ages_an_error(folder):
    formulas = ", ".join(f"{{ method = 'expression', quantity = 'q', expression = '{k}*1.1^x' }}" for k in (4e-5, 1e-5))
    spec = f"{ULTIMATE}[select]\nmethod = 'by-duration'\nperiod = 2\nformulas = [{formulas}]\n"
    causes = " ".join(warning.cause for warning in folder.build(spec + "issue_ages = [30, 40]").warnings)
    assert "above the ultimate" in causes and "fall with duration" in causes
    assert "t.toml:7: issue ages 10 to 40 reach the ultimate table at 12" in folder.error(
        spec + "issue_ages = [10, 40]"
    )
