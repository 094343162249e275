"""Harms each file of a store in each way, and checks that nothing is lost in silence.

Afterwards every acknowledged object must be right, or `objctl verify` must exit 6 and name it.
The seed picks the cases, and each case's positions and choices. The programs come from $BUILD,
and the stores go to $TMPDIR. Started by root, the sweep runs as nobody, whom a file's mode binds.
"""

import argparse
import encodings.idna  # noqa: F401 (sockets load it late, when Python may be out of reach)
import os
import random
import shutil
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Optional

import programs
from clients import Refused
from files import labelled_files
from harms import HARMS
from programs import Failure
from template import Template
from trial import MODES, Breach, Case, Trial

NOBODY = 65534
# For each kind of failure, a line that says where and what.
Failures = dict[str, str]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tests/harm", description=__doc__)
    parser.add_argument("--cases", default=os.environ.get("HARM_CASES", "all"), metavar="N|all",
                        type=lambda text: sys.maxsize if text == "all" else int(text),
                        help="how many, besides a control with no harm in each mode (HARM_CASES)")
    parser.add_argument("--seed", type=int, default=os.environ.get("HARM_SEED", "1"),
                        help="(HARM_SEED)")
    parser.add_argument("--file", default="*", metavar="PATTERN", help="as --list shows files")
    parser.add_argument("--harm", choices=HARMS)
    parser.add_argument("--mode", choices=MODES)
    parser.add_argument("--jobs", type=int, default=1, help="cases at a time")
    parser.add_argument("--keep", action="store_true", help="keep the stores of failed cases")
    parser.add_argument("--list", action="store_true", help="print the cases, and run none")
    return parser.parse_args()


def leave_root(scratch: Path) -> None:
    """The build may lie where only root can reach it."""
    for name in "objctl", "objctl-fcgi":
        shutil.copy(Path(programs.OBJCTL).with_name(name), scratch)
        (scratch / name).chmod(0o755)
    programs.OBJCTL = str(scratch / "objctl")
    os.chown(scratch, NOBODY, NOBODY)
    os.chdir(scratch)
    os.setgroups([])
    os.setgid(NOBODY)
    os.setuid(NOBODY)


def find_cases(template: Template, mode: str, options: argparse.Namespace) -> list[Case]:
    trial = Trial(template, Case(mode), options.seed)
    with trial.running():
        return [Case(mode, label, harm) for label, path in labelled_files(trial.data_dir).items()
                for harm in HARMS if fnmatchcase(label, options.file)
                and options.harm in (harm, None) and trial.plan(harm, path)]


def describe(trial: Trial, error: Exception) -> Failures:
    mode, file, harm = trial.case
    detail = str(trial.harm or "")
    where = f"{file or 'no file'} {harm}{f' ({detail})' * bool(detail)} [{mode}] {trial.step}"
    if not isinstance(error, Breach):
        return {"a command or the server fails": f"{where}: {str(error):.300}"}
    failures = {}
    for kind in {problem.kind for problem in error.problems}:
        first, *rest = [problem for problem in error.problems if problem.kind == kind]
        others = len({problem.name for problem in rest} - {first.name})
        seen = first.seen.replace(f"{trial.data_dir}/", "").strip()
        failures[kind] = (f"{where}: {first.name}{f' and {others} more' * bool(others)}"
                          f"{f': {seen:.160}' * bool(seen)}")
    return failures


def run_case(template: Template, case: Case, options: argparse.Namespace,
             can_settle: bool) -> Optional[Failures]:
    """None if there was nothing to harm. What an undo mended is played again, to be settled."""
    for may_undo in True, False:
        trial = Trial(template, case, options.seed)
        failures: Failures = {}
        try:
            with trial.running(options.keep):
                if not trial.play(can_settle, may_undo):
                    return None
        except (Breach, Failure, Refused) as error:
            failures = describe(trial, error)
        if failures or not trial.leaves_doubt:
            break
    return {kind: line + f"\n    kept in {trial.scratch}" * options.keep
            for kind, line in failures.items()}


def sweep(scratch: Path, options: argparse.Namespace) -> int:
    template = Template(scratch)
    modes = [mode for mode in MODES if options.mode in (mode, None)]
    cases = [case for mode in modes for case in find_cases(template, mode, options)]
    if not cases:
        raise Failure("no case fits the options")
    cases = sorted(random.Random(options.seed).sample(cases, min(options.cases, len(cases))))
    if options.list:
        print("\n".join(f"{file} {harm} [{mode}]" for mode, file, harm in cases))
        return 0
    can_settle = template.command.attempt("help", "settle").returncode == 0
    with ThreadPoolExecutor(options.jobs) as pool:
        results = list(pool.map(lambda case: run_case(template, case, options, can_settle),
                                [*map(Case, modes), *cases]))
    groups = defaultdict(list)
    for failures in filter(None, results):
        for kind, line in failures.items():
            groups[kind].append(line)
    for kind, lines in sorted(groups.items()):
        print(f"{kind} ({len(lines)}):", *lines, sep="\n  ")
    harms = sum(result is not None for result in results[len(modes):])
    failed = sum(map(bool, results))
    print(f"{harms} harms, " + (f"{failed} cases failed with seed {options.seed}" if failed
                                else "nothing lost in silence"))
    return int(failed > 0)


def main() -> int:
    options = parse_options()
    os.environ["LOG_LEVEL"] = "debug"  # shows when a server's first upkeep is over
    scratch = Path(tempfile.mkdtemp(prefix="harm-"))
    status = 1
    try:
        if os.geteuid() == 0:
            leave_root(scratch)
        status = sweep(scratch, options)
    except (Failure, Refused) as failure:
        print(f"before any harm: {failure}", file=sys.stderr)
    finally:
        if not (status and options.keep):
            shutil.rmtree(scratch)
    return status


if __name__ == "__main__":
    sys.exit(main())
