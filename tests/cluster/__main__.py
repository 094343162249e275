"""The first process of the namespaces that tests/cluster/run makes."""

import os
import sys
import time
import traceback
from pathlib import Path
from typing import Any, Callable, Sequence

import ceph
from cases import CASES, Cluster
from rates import print_rates
from volume import SCRATCH, Volume, isolate


def run_cases(cases: Sequence[Callable[[Any], None]], start: Callable[[], Any]) -> int:
    """Returns how many failed."""
    if not cases:
        return 0
    cluster = start()
    failed = 0
    for case in cases:
        started = time.monotonic()
        verdict = "ok"
        try:
            case(cluster)
        except Exception:
            failed += 1
            verdict = "FAIL"
            traceback.print_exc(file=sys.stdout)
            for gateway in cluster.gateways:
                print(f"{gateway.name}:", *gateway.complaints()[-8:], sep="\n  ")
            cluster.mend()
        print(f"{verdict:4} {case.__name__.replace('_', ' '):64}"
              f"{time.monotonic() - started:4.0f} s", flush=True)
    return failed


def run_suites(words: list[str]) -> bool:
    def chosen(cases: Sequence[Callable[[Any], None]]) -> list[Callable[[Any], None]]:
        return [case for case in cases if not words or any(w in case.__name__ for w in words)]

    on_gluster, on_ceph, skipped = chosen(CASES), chosen(ceph.CASES), 0
    if on_ceph and (missing := ceph.missing_program()):
        print(f"The CephFS tests are skipped: {missing} is missing; `packaging/need ceph` adds it")
        on_ceph, skipped = [], len(on_ceph)
    failed = run_cases(on_ceph, ceph.CephCluster)
    ceph.stop()
    failed += run_cases(on_gluster, lambda: Cluster(Volume(SCRATCH)))
    ran = len(on_gluster) + len(on_ceph)
    print(f"{ran - failed} passed, {failed} failed" + f", {skipped} skipped" * bool(skipped))
    return ran + skipped > 0 and not failed


def main() -> bool:
    if os.getpid() != 1:
        sys.exit("this mounts over the system's folders; start it with tests/cluster/run")
    isolate()
    if sys.argv[1:] != ["--rates"]:
        return run_suites(sys.argv[1:])
    print_rates(Cluster(Volume(Path(os.environ.get("TMPDIR", "/var/tmp")))))
    return True


sys.exit(0 if main() else 1)
