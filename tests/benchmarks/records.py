"""mortspec expose beside actxps, and at scale. Give the Python that has actxps, if it is not this one.

python tests/benchmarks/records.py [PYTHON]
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import MORTSPEC, process

PEER = """
import sys, polars, actxps
records = polars.read_csv(sys.argv[1], try_parse_dates=True).with_row_index("pol_num")
born, issued = polars.col("birth_date").dt, polars.col("issue_date").dt
early = issued.strftime("%m%d") < born.strftime("%m%d")
records = records.with_columns(issue_age=issued.year() - born.year() - early)
statuses = {"target_status": "Death", "default_status": "Active"}
years = actxps.ExposedDF(records, "2019-12-31", col_term_date="exit_date", **statuses).data
cells = years.group_by("sex", "issue_age", duration=polars.col("pol_yr") - 1)
cells.agg(polars.col("exposure").sum(), deaths=(polars.col("status") == "Death").sum()).write_csv(sys.argv[2])
"""


def simulate(count, path, seed=0):
    subprocess.run([sys.executable, Path(__file__).with_name("portfolio.py"), str(count), path, str(seed)], check=True)


def expose(file, out):
    study = ["--from", "2005-01-01", "--to", "2019-12-31", "--death", "Death", "--exposure", "initial", "--by", "sex"]
    return [*MORTSPEC, "expose", file, *study, "--out", out]


def by_duration(path):
    totals = {}
    with path.open() as file:
        for row in csv.DictReader(file):
            exposure, deaths = totals.get(int(row["duration"]), (0, 0))
            totals[int(row["duration"])] = (exposure + float(row["exposure"]), deaths + int(row["deaths"]))
    return totals


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    simulate(10**6, folder / "1.csv")
    ours = process(expose(folder / "1.csv", folder / "ours.csv"))
    theirs = process([(sys.argv[1:] or [sys.executable])[0], "-c", PEER, folder / "1.csv", folder / "theirs.csv"])
    print(
        f"A million records: actxps takes {theirs[0] / ours[0]:.1f} times as "
        f"long and {theirs[1] / ours[1]:.1f} the memory"
    )
    one, other = by_duration(folder / "ours.csv"), by_duration(folder / "theirs.csv")
    for duration in sorted(one.keys() | other.keys()):
        (exposure, deaths), (their_exposure, their_deaths) = one.get(duration, (0, 0)), other.get(duration, (0, 0))
        print(
            f"  duration {duration}: {exposure:,.2f} years ({their_exposure - exposure:+.4f} in actxps), "
            f"{deaths} deaths ({their_deaths - deaths:+})"
        )
    simulate(10**7, folder / "10.csv")
    print(
        f"Ten million: {process(expose(folder / '10.csv', folder / 'ours.csv'), 2)[0] / ours[0]:.1f} times one million"
    )
    for seed in range(10):
        simulate(10**7, folder / f"{seed}.parquet", seed)
    time, memory = process(expose(folder / "*.parquet", folder / "ours.csv"), 1)
    print(f"A hundred million in Parquet: {time / ours[0]:.0f} times one million in CSV, in {memory:.0f} MB")
