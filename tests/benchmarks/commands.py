"""Start-up, builds and reading, as whole processes."""

import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import MORTSPEC, process

SPECS = Path(__file__).parents[2] / "specs"
IMPORTS = "import numpy, scipy.linalg, scipy.optimize, pydantic, jinja2, click, pluggy"

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    build = [*MORTSPEC, "build", "--out", folder / "build"]
    commands = {
        "importing the libraries": [sys.executable, "-c", IMPORTS],
        "--help": [*MORTSPEC, "--help"],
        "one CMI table": [*build, SPECS / "cmi-00/amc00.toml"],
        "every bundled spec": [*build, SPECS],
    }
    # Taking turns keeps a change in the machine's pace from falling on one command alone.
    rounds = [[process(command, 1)[0] for command in commands.values()] for _ in range(11)]
    unit = median(times[0] for times in rounds)
    for n, name in enumerate(commands):
        print(f"{name}: {median(times[n] / times[0] for times in rounds):.2f} units")

    times = []
    for count in (20, 200):
        (folder / f"{count}").mkdir()
        for n in range(count):
            (folder / f"{count}/t{n}.toml").write_text(f"extends = '{SPECS}/cmi-00/amc00.toml'")
        times.append(process([*build, folder / f"{count}"], 2)[0])
    print(f"200 specs against 20: {times[1] / times[0]:.1f} times as long")

    costs = []
    for rows in (100, 100_000, 1_000_000):
        with (folder / "data.csv").open("w") as file:
            file.write("scheme,age,exposure,deaths\n")
            file.writelines(f"S{n // 50},{40 + n % 50},{1000 + n % 997}.25,{1 + n % 50}\n" for n in range(rows))
        data = "data = { file = 'data.csv', exposure = 'central', sum_over = ['scheme'] }"
        (folder / "t.toml").write_text(f"{data}\nformula.method = 'gompertz'")
        costs.append(process([*MORTSPEC, "check", folder / "t.toml"]))
    time, memory = ((costs[2][n] - costs[0][n]) / (costs[1][n] - costs[0][n]) for n in (0, 1))
    print(f"1,000,000 rows against 100,000, less a file of 100: {time:.1f} times the time, {memory:.1f} the memory")
    print(f"1,000,000 rows: {costs[2][0] / unit:.1f} units and {costs[2][1]:.0f} MB")
