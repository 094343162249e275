"""The first process of the namespaces that tests/cluster/run makes."""

import os
import sys
import time
import traceback
from pathlib import Path

from cases import CASES, Cluster
from rates import print_rates
from volume import SCRATCH, Volume, isolate


def run_cases(cluster: Cluster, words: list[str]) -> bool:
    cases = [case for case in CASES if not words or any(word in case.__name__ for word in words)]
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
    print(f"{len(cases) - failed} passed, {failed} failed")
    return bool(cases) and not failed


def main() -> bool:
    if os.getpid() != 1:
        sys.exit("this mounts over the system's folders; start it with tests/cluster/run")
    isolate()
    if sys.argv[1:] != ["--rates"]:
        return run_cases(Cluster(Volume(SCRATCH)), sys.argv[1:])
    print_rates(Cluster(Volume(Path(os.environ.get("TMPDIR", "/var/tmp")))))
    return True


sys.exit(0 if main() else 1)
