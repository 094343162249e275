"""Measures each row beside its baseline, and prints a Markdown table."""

import argparse
import contextlib
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bench import Bench, filesystem_of
from programs import Failure
from rows import ROWS, Row


def figure(value: float, unit: str) -> str:
    if unit == "/s":
        return f"{value:,.0f}/s"
    return f"{value:.2f} s" if value >= 1 else f"{value * 1000:.4g} ms"


def measure(row: Row, bench: Bench, rounds: int) -> str:
    """Sides take turns at going first, and neither pays for the other's unwritten data."""
    sides = row.prepare(bench)
    figures: list[list[float]] = [[], []]
    for number in range(rounds):
        for side in (0, 1) if number % 2 else (1, 0):
            os.sync()
            figures[side].append(sides[side]())
    ratios = [ours / baseline for ours, baseline in zip(*figures)]
    ratio = statistics.median(ratios)
    bound, met = ("≥", ratio >= row.target) if row.unit == "/s" else ("≤", ratio <= row.target)
    ours, baseline = (figure(statistics.median(side), row.unit) for side in figures)
    return (f"| {row.name} | {row.work} | {ours} | {row.baseline} | {baseline} "
            f"| {ratio:.2f} ({min(ratios):.2f}–{max(ratios):.2f}) "
            f"| {bound} {row.target}: {'met' if met else 'missed'} |")


def describe_machine(folder: Path) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
            f"Linux {platform.release()}, {filesystem_of(folder)}")


def parse_options() -> argparse.Namespace:
    names = [row.name for row in ROWS]
    parser = argparse.ArgumentParser(prog="tests/bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(names)}")
    parser.add_argument("--rounds", type=int, default=5, help="(%(default)s)")
    parser.add_argument("--scale", type=float, default=1.0,
                        help="multiplies sizes, counts and durations; 0.02 is a quick check")
    parser.add_argument("--dir", type=Path, default=Path("/var/tmp"),
                        help="a directory on the disk to measure (%(default)s)")
    options = parser.parse_args()
    if unknown := set(options.rows).difference(names):
        parser.error(f"there is no row {unknown.pop()}; there are {', '.join(names)}")
    if options.rounds < 1 or options.scale <= 0:
        parser.error("--rounds and --scale must be above 0")
    return options


def main() -> int:
    options = parse_options()
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    for name in [name for name in os.environ if name.startswith("OBJECTS_")]:
        del os.environ[name]
    print(f"{describe_machine(options.dir)}. Rounds: {options.rounds}. Scale: {options.scale:g}.\n")
    print("| Row | Work | Result | Baseline | Its result | Ratio (range) | Target |")
    print("|---|---|--:|---|--:|--:|---|", flush=True)
    failed = False
    for row in ROWS:
        if options.rows and row.name not in options.rows:
            continue
        try:
            with contextlib.ExitStack() as cleanup:
                folder = cleanup.enter_context(
                    tempfile.TemporaryDirectory(prefix="objctl-bench-", dir=options.dir))
                print(measure(row, Bench(Path(folder), options.scale, cleanup), options.rounds),
                      flush=True)
        except (Failure, subprocess.CalledProcessError) as failure:
            print(f"{row.name} failed: {failure}", file=sys.stderr)
            failed = True
    return int(failed)


sys.exit(main())
