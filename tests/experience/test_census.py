import numpy as np
import pytest

SPEC = """formula = {{ method = "expression", quantity = "q", expression = "0.01" }}
[data]
deaths_file = "deaths.csv"
census_file = "census.csv"
{}
"""


def exposure(folder, keys):
    return [row["exposure"] for row in folder.build(SPEC.format(keys)).to_dict()["tests"]["rows"]]


def test_central_exposure_is_the_trapezium_between_uneven_dates(folder):
    folder.write("deaths.csv", "age,deaths\n60,3\n61,5\n")
    folder.write("census.csv", "age,31/12/2015,30/06/2016,31/12/2017\n60,100,140,200\n61,80,80,40\n")
    assert exposure(folder, "exposure = 'central'") == pytest.approx([0.5 * 120 + 1.5 * 170, 0.5 * 80 + 1.5 * 60])


def test_initial_exposure_follows_the_1948_formula(folder):
    folder.write("deaths.csv", "year,age,deaths\n1940,60,4\n1941,60,6\n")
    folder.write("census.csv", "year,age,in_force\n1939,60,100\n1940,60,120\n1941,60,150\n")
    assert exposure(folder, "exposure = 'initial'\nwhere.year = 1941") == [(120 + 150 + 6) / 2]
    assert exposure(folder, "exposure = 'initial'\nsum_over = ['year']") == [(100 + 120 + 4) / 2 + (120 + 150 + 6) / 2]


def test_the_age_basis_is_carried_into_the_fit(folder):
    ages = np.arange(50, 90)
    folder.csv("deaths.csv", age=ages, deaths=1e4 * 3e-5 * 1.1**ages)
    folder.csv("census.csv", **{"age": ages, "2015": [1e4] * 40, "2016": [1e4] * 40})
    spec = (
        SPEC.format("exposure = 'central'\nage_basis = 'nearest'").partition("\n")[2] + "[formula]\nmethod = 'gompertz'"
    )
    assert folder.build(spec).table.mu == pytest.approx(3e-5 * 1.1**ages)


@pytest.mark.parametrize(
    ("deaths", "census", "message"),
    [
        ("age,deaths\n60,1\n", "year,age,count\n2015,60,9\n", "only one census date"),
        ("age,deaths\n60,1\n61,1\n", "age,2015,2016\n60,9,9\n", "deaths.csv:3: census.csv has no count"),
        ("age,deaths\n60,1\n", "age,2015,2016\n60,9,9\n61,9,9\n", "census.csv:3: deaths.csv lacks a row"),
        ("year,age,deaths\n2015,60,1\n", "age,2015,2016\n60,9,9\n", "do not span"),
        (
            "age,deaths\n60,1\n61,1\n",
            "year,age,count\n2015,60,9\n2016,60,9\n2016,61,9\n",
            "not counted at every census",
        ),
        ("sex,age,deaths\nM,60,1\nF,60,1\n", "age,2015,2016\n60,9,9\n", "would share one exposure"),
    ],
)
def test_files_that_do_not_match_are_refused(folder, deaths, census, message):
    folder.write("deaths.csv", deaths)
    folder.write("census.csv", census)
    assert message in folder.error(SPEC.format("exposure = 'central'"))
