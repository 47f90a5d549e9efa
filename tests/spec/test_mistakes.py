"""Each mistake exits 2 with its file and line, its cause, and a remedy."""

import pytest

DATA = "[data]\nfile = 'data.csv'\nexposure = 'initial'\n"
FORMULA = "[formula]\nmethod = 'gompertz'\n"
ROWS = "age,exposure,deaths\n60,1000,10\n61,1000,12\n62,1000,15\n"


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (DATA + "[formula\n", ["t.toml:4:", "not valid TOML"]),
        (DATA + "[formula]\nmethod = “gompertz”", ["t.toml:5:", "straight quotes"]),
        (
            DATA + "[formula]\nmethd = 'gompertz'",
            ["t.toml:5:", "formula.methd is not a known key", 'did you mean "method"?'],
        ),
        (DATA + "[formula]\nmethod = 'gompetz'", ["t.toml:5:", 'did you mean "gompertz"?']),
        (DATA + FORMULA + "[[adjustments]]\nmethod = 'run-in'\nfrom = 90\ncurvture = 1", ["t.toml:9:", '"curvature"']),
        (DATA + FORMULA + "[tabel]", ["t.toml:6:", '"table"']),
        (DATA.replace("data.csv", "dta.csv") + FORMULA, ["t.toml:2:", "no file", '"data.csv"']),
        ("[data]\nfile = 'data.csv'\n" + FORMULA, ["t.toml:1:", "data.exposure is missing"]),
        (DATA + "columns.deaths = 'claims'\n" + FORMULA, ["data.csv:1:", "age, exposure, deaths"]),
        (DATA + "where.age = 70\n" + FORMULA, ["t.toml:4:", "60, 61, 62"]),
        (DATA + "[formula]\nmethod = 'gompertz-makeham'\nr = 2\ns = 3", ["t.toml:4:", "more parameters"]),
        (DATA + "[formula]\nmethod = 'gompertz-makeham'\nr = true\ns = 3", ["t.toml:6:", "must be a number"]),
        (DATA + FORMULA + "ages = [70, 60]", ["t.toml:6:", "backwards"]),
        ("extends = 't.toml'", ["t.toml:1:", "t.toml -> t.toml"]),
        ("[formula]\nmethod = 'table'\nsource = 'other.toml'", ["cycle: t.toml -> other.toml -> t.toml"]),
        ("format = 2\n" + DATA + FORMULA, ["t.toml:1:", "format"]),
        ("x = " + "[" * 5000 + "]" * 5000, ["t.toml:1:", "nested"]),
        ("", ["t.toml:1:", "no [formula]"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_a_mistake_in_a_spec(folder, spec, expected):
    folder.write("data.csv", ROWS)
    folder.write("other.toml", "[formula]\nmethod = 'table'\nsource = 't.toml'")
    error = folder.error(spec)
    assert [text for text in expected if text not in error] == []


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (ROWS + "63,-5,1\n", ["data.csv:5:", "negative"]),
        (ROWS + "63,1000,ten\n", ["data.csv:5:", '"ten"']),
        (ROWS + "61,1000,3\n", ["data.csv:5:", "age 61 appears twice", "line 3"]),
        (ROWS + "63,0,1\n", ["data.csv:5:", "deaths with no exposure"]),
        (ROWS + "63,2,3\n", ["data.csv:5:", "more deaths than initial exposure", "part_years"]),
        (ROWS + "62-64,1000,3\n", ["data.csv:5:", "overlap"]),
        (ROWS + "04-Jan,1000,3\n", ["data.csv:5:", "Excel", "date"]),
        (ROWS + "630,1000,3\n", ["data.csv:5:", "0 to 200"]),
        (ROWS + "63,1,000,3\n", ["data.csv:5:", "4 cells under 3"]),
        ("age,exposure,deaths\n60,10,0\n61,10,0\n62,10,0\n", ["t.toml:4:", "no deaths"]),
        ("age,lives\n60,10\n", ["data.csv:1:", "age, lives"]),
        ("age;exposure;deaths\n60;1.234;5\n61;2.345;7\n", ["data.csv:2:", "decimal ="]),
        ("sex,age,exposure,deaths\nM,60,10,1\nF,60,10,1\n", ["data.csv:3:", '"sex"', "sum_over"]),
        ("", ["data.csv", "empty"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_a_mistake_in_the_data(folder, rows, expected):
    folder.write("data.csv", rows)
    error = folder.error(DATA + FORMULA)
    assert [text for text in expected if text not in error] == []


def test_all_the_mistakes_are_reported_together(folder):
    folder.write("data.csv", ROWS + "63,-5,ten\n")
    error = folder.error(
        f"[table]\ndecimals = 'six'\n{DATA}[formula]\nmethod = 'nope'\n[[adjustments]]\nmethod = 'hold'\nat = 1"
    )
    assert [line.split()[1] for line in error.splitlines() if line.startswith("error")] == [
        "t.toml:2:",
        "t.toml:7:",
        "t.toml:8:",
        "data.csv:5:",
        "data.csv:5:",
    ]


def test_extends_merges_tables_replaces_arrays_and_keeps_paths(folder):
    folder.write("base/data.csv", ROWS)
    folder.write(
        "base/_base.toml",
        f"table = {{ title = 'Base', decimals = 3 }}\n{DATA}{FORMULA}[[adjustments]]\nmethod = 'shift'\nyears = 1",
    )
    built = folder.build(
        "extends = 'base/_base.toml'\ntable.title = 'Own'\n[[adjustments]]\nmethod = 'scale'\nfactor = 1"
    ).to_dict()
    assert (built["title"], [step["method"] for step in built["adjustments"]]) == ("Own", ["scale"])
    assert [row["q"] for row in built["table"]] == [0.01, 0.012, 0.015]
    assert [each["path"] for each in built["inputs"]] == ["t.toml", "base/_base.toml", "base/data.csv"]


@pytest.mark.parametrize("link", ["extends = '_{}.toml'", "formula = {{ method = 'table', source = '_{}.toml' }}"])
def test_chains_past_the_limit_are_refused(folder, link):
    for n in range(60):
        folder.write(f"_{n}.toml", link.format(n + 1))
    assert " deep" in folder.error(link.format(0))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_saved_by_notepad_loads(folder, encoding):
    folder.write("data.csv", ROWS)
    assert (
        folder.build(f"table.title = 'Assurés'\n{DATA}{FORMULA}".replace("\n", "\r\n").encode(encoding)).title
        == "Assurés"
    )
