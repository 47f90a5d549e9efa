import itertools

import numpy as np
import pytest
from scipy import stats

import mortspec
from mortspec.checks import statistics

STUDY = "data = { file = 'data.csv', exposure = 'initial' }\n[[compare]]\nagainst = 'standard.csv'\n"


@pytest.fixture(autouse=True)
def files(folder):
    folder.csv("standard.csv", age=range(40, 70), q=np.arange(40, 70) / 1000)
    folder.csv("standard-select.csv", issue_age=range(40, 60), duration=[0] * 20, q=np.arange(40, 60) / 2000)
    folder.write("data.csv", "sex,age,duration,exposure,deaths\nM,45,0,1000,20\nM,50-54,1+,1000,60\nF,45,0,100,0\n")


def test_expected_deaths_are_select_rated_and_banded_with_exact_limits(folder):
    (found,) = folder.build(STUDY + "rating = 2\nby = ['sex', 'age']\nbands.age = ['-49', '50+']").to_dict()[
        "comparisons"
    ]
    assert [(row["sex"], row["age"], row["actual"]) for row in found["rows"]] == [
        ("M", "-49", 20),
        ("M", "50+", 60),
        ("F", "-49", 0),
    ]
    assert [row["expected"] for row in found["rows"]] == pytest.approx([23.5, 54, 2.35])
    assert (found["actual"], found["expected"]) == pytest.approx((80, 79.85))
    assert stats.poisson.sf(79, found["lower"] * 79.85) == pytest.approx(0.025)
    assert stats.poisson.cdf(80, found["upper"] * 79.85) == pytest.approx(0.025)


def test_a_standard_that_lacks_ages_is_refused(folder):
    error = folder.error(STUDY + "rating = 17\nwhere.sex = 'M'")
    assert "t.toml:2" in error and "no rate at" in error


def test_money_gets_no_tests_that_count_deaths(folder):
    folder.simulate(lambda x: 3e-5 * 1.1**x)
    plain = folder.fit("method = 'gompertz'", data="measure = 'amounts'").to_dict()["tests"]
    scaled = folder.fit("method = 'gompertz'", data="measure = 'amounts'\nvariance_ratio = 4").to_dict()["tests"]
    lives = folder.fit("method = 'gompertz'").to_dict()["tests"]
    assert "chi_square" not in plain and "signs" in plain
    assert scaled["cumulative_deviations"] and scaled["actual"] == lives["actual"] / 4


def test_the_runs_test_equals_an_enumeration():
    z = np.array([1.0, 1, 1, -1, -1, -1, -1, 1, 1])
    counts = [1 + sum(a != b for a, b in itertools.pairwise(order)) for order in set(itertools.permutations(z))]
    assert statistics.runs(z).p == pytest.approx(np.mean(np.array(counts) <= 3))


def test_a_missed_expectation_exits_1_and_writes_nothing(folder):
    spec = (
        "formula = { method = 'table', source = 'standard.csv' }\n[[expect]]\n"
        "values = { 40 = 0.04, 41 = 0.042, 99 = 0.1 }\n"
    )
    with pytest.raises(mortspec.ExpectationMissed):
        folder.build(spec)
    error = folder.run("build", "t.toml", status=1).stderr
    assert "t.toml:2" in error and "age 41: expected 0.042, got 0.041" in error and "age 99" in error
    assert not (folder.path / "build").exists()
    for allowance in ("tolerance = 0.001\nat_least = 2", "relative = 0.024\nat_least = 2", "at_least = 1"):
        assert folder.build(spec + allowance).to_dict()["expectations"][0]["met"]
