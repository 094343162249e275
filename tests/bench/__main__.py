"""Measures each row beside its baseline, and prints a Markdown table."""

import argparse
import os
import platform
import re
import shlex
import statistics
import subprocess
import sys
from pathlib import Path

from bench import MIB, Bench, Ground, filesystem_of
from interruption import Cleanup, exit_if_signalled, exit_on_signals
from programs import Failure
from rows import GROUPS, MEMORY_TARGETS, Group, Row

FAILURES = Failure, OSError, subprocess.CalledProcessError


def figure(value: float, unit: str) -> str:
    if unit == "/s":
        return f"{value:,.0f}/s"
    if unit == "B/s":
        return f"{value / MIB:,.0f} MiB/s"
    return f"{value:.2f} s" if value >= 1 else f"{value * 1000:.4g} ms"


def measure(row: Row, bench: Bench, rounds: int) -> str:
    """Sides take turns at going first, and neither pays for the other's unwritten data."""
    sides = row.prepare(bench)
    figures: list[list[float]] = [[], []]
    for number in range(rounds):
        for side in (0, 1) if number % 2 else (1, 0):
            os.sync()
            figures[side].append(sides[side]())
    bench.stop_servers()
    ratios = [ours / baseline for ours, baseline in zip(*figures)]
    ratio = statistics.median(ratios)
    bound, met = ("≤", ratio <= row.target) if row.unit == "s" else ("≥", ratio >= row.target)
    ours, baseline = (figure(statistics.median(side), row.unit) for side in figures)
    memory = ", ".join(f"{name} {peak / MIB:.0f}" for name, peak in sorted(bench.peaks.items()))
    return (f"| {row.name} | {row.work} | {ours} | {row.baseline} | {baseline} "
            f"| {ratio:.2f} ({min(ratios):.2f}–{max(ratios):.2f}) "
            f"| {bound} {row.target}: {'met' if met else 'missed'} "
            f"| {memory} | {bench.ground.disk} |")


class Run:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.failed = False
        self.peaks: list[tuple[str, int, str]] = []  # program, bytes, row

    def fail(self, what: str, failure: Exception) -> None:
        exit_if_signalled()
        print(f"{what} failed: {failure}", file=sys.stderr)
        self.failed = True

    def row(self, row: Row, ground: Ground) -> None:
        try:
            with Cleanup() as cleanup:
                bench = Bench(ground, self.options.scale, cleanup)
                print(measure(row, bench, self.options.rounds), flush=True)
                self.peaks += [(program, peak, row.name) for program, peak in bench.peaks.items()]
        except FAILURES as failure:
            self.fail(row.name, failure)

    def group(self, group: Group) -> None:
        options = self.options
        rows = [row for row in group.rows if not options.rows or row.name in options.rows]
        in_image = options.image == "all" or options.image == "many" and group.many_files
        if not rows:
            return
        try:
            with Cleanup() as cleanup:
                ground = Ground(options.dir, cleanup,
                                shlex.split(options.mkfs) if in_image else None, options.keep)
                for row in rows:
                    self.row(row, ground)
        except FAILURES as failure:
            self.fail(f"the directory of {rows[0].name}", failure)

    def print_memory(self) -> None:
        for program, target in MEMORY_TARGETS.items():
            if peaks := [(peak, row) for name, peak, row in self.peaks if name == program]:
                peak, row = max(peaks)
                print(f"| memory-{program} | Peak resident memory, reached in {row} "
                      f"| {peak / MIB:.1f} MiB | | | "
                      f"| ≤ {target // MIB} MiB: {'met' if peak <= target else 'missed'} | | |")


def describe_machine(folder: Path) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
            f"Linux {platform.release()}, {filesystem_of(folder)}")


def parse_options() -> argparse.Namespace:
    names = [row.name for group in GROUPS for row in group.rows]
    parser = argparse.ArgumentParser(prog="tests/bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(names)}")
    parser.add_argument("--rounds", type=int, default=5, help="(%(default)s)")
    parser.add_argument("--scale", type=float, default=1.0,
                        help="multiplies sizes, counts and durations; 0.02 is a quick check")
    parser.add_argument("--dir", type=Path, default=Path("/var/tmp"),
                        help="a directory on the disk to measure (%(default)s)")
    parser.add_argument("--image", choices=["none", "many", "all"], default="none",
                        help="which rows run in a new ext4 image in that directory: none, those "
                        "that make many files, or all (%(default)s)")
    parser.add_argument("--mkfs", default="", metavar="OPTIONS",
                        help="for mkfs.ext4, as in --mkfs='-O ^has_journal'")
    parser.add_argument("--keep", action="store_true",
                        help="leave the rows' files in that directory, as objctl-bench-*")
    options = parser.parse_args()
    if unknown := set(options.rows).difference(names):
        parser.error(f"there is no row {unknown.pop()}; there are {', '.join(names)}")
    if options.rounds < 1 or options.scale <= 0:
        parser.error("--rounds and --scale must be above 0")
    if not options.dir.is_dir():
        parser.error(f"{options.dir} is not a directory")
    options.dir = options.dir.resolve()
    return options


def main() -> int:
    options = parse_options()
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    for name in [name for name in os.environ if name.startswith("OBJECTS_")]:
        del os.environ[name]
    exit_on_signals()
    images = f" Images: `mkfs.ext4 {options.mkfs}`." if options.mkfs else ""
    print(f"{describe_machine(options.dir)}. Rounds: {options.rounds}. "
          f"Scale: {options.scale:g}.{images}\n")
    print("| Row | Work | Result | Baseline | Its result | Ratio (range) | Target "
          "| Peak MiB | Disk |")
    print("|---|---|--:|---|--:|--:|---|---|---|", flush=True)
    run = Run(options)
    for group in GROUPS:
        run.group(group)
    run.print_memory()
    return int(run.failed)


sys.exit(main())
