"""usage: limits GROUP

Runs one group's checks against one server with the default settings and 4,096 descriptors.
Each `check_` function of the module GROUP gets the module's caps on the server's resident
memory and the responder's processor time.
"""

import importlib
import os
import resource
import sys
import tempfile
import traceback
from pathlib import Path
from typing import Callable

from programs import Server
from trial import MIB, SANITIZED, Trial, require

DESCRIPTORS = 4096


def run_check(trial: Trial, check: Callable[[Trial], None], mib: int, seconds: float) -> str:
    everyone = [trial.responder, *trial.others]
    for process in everyone:
        process.forget_peak()
    before = trial.responder.processor_seconds()
    check(trial)
    trial.anonymous("GET", "/readyz").expect(200)
    spent = trial.responder.processor_seconds() - before
    peak = sum(process.peak_mib() for process in everyone)
    require(SANITIZED or peak <= mib, f"the server took {peak:.0f} MiB, and may have {mib}")
    require(spent <= seconds * (5 if SANITIZED else 1), f"the responder worked for {spent:.1f} s")
    return f"{peak:.0f} MiB, {spent:.2f} s"


def run_group(trial: Trial, name: str) -> bool:
    group = importlib.import_module(name)
    passed = True
    if not SANITIZED:  # every thread's stack counts, so this only stops a runaway
        cap = (4 * group.MEMORY_MIB + group.THREADS) * MIB
        resource.prlimit(trial.responder.pid, resource.RLIMIT_DATA, (cap, cap))
    for title, check in vars(group).items():
        if not title.startswith("check_"):
            continue
        try:
            print(f"{title}:", run_check(trial, check, group.MEMORY_MIB, group.SECONDS), flush=True)
        except Exception:
            print(f"{title}: FAILED\n{traceback.format_exc()}", flush=True)
            trial.close()
            passed = False
    return passed


def main(name: str) -> int:
    resource.setrlimit(resource.RLIMIT_NOFILE, (DESCRIPTORS, DESCRIPTORS))
    os.environ["DRAIN_TIMEOUT_SECS"] = "1"
    with tempfile.TemporaryDirectory(prefix="limits.") as scratch:
        with Server(Path(scratch, "data"), Path(scratch)) as server:
            return 0 if run_group(Trial(server), name) else 1


sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
