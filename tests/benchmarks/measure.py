"""Timing for the benchmarks. Each reports ratios from one run, so they mean the same on any machine."""

import os
import subprocess
import sys
import time
from statistics import median

MORTSPEC = [sys.executable, "-m", "mortspec"]


def best(work, repeats=5):
    """The shortest of several times, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(command, repeats=3):
    """The shortest time of a whole process, and its peak memory in MB. Needs Linux.

    A child starts with its parent's peak, so the caller must stay small.
    """
    peaks = []

    def run():
        child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise SystemExit(f"failed: {command}")
        peaks.append(usage.ru_maxrss / 1024)

    return best(run, repeats), max(peaks)


def in_turns(commands, rounds):
    """Each command's median time and memory. Taking turns keeps a change in the machine's pace off any one."""
    costs = [[process(command, 1) for command in commands] for _ in range(rounds)]
    return [tuple(map(median, zip(*runs, strict=True))) for runs in zip(*costs, strict=True)]
