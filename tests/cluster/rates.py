"""The table of docs/cluster.md."""

import json
import os
import subprocess
import time
from pathlib import Path
from typing import Callable

from cases import Cluster
from gateway import ROOT_TOKEN, Gateway, Site
from load import batch, together
from programs import Failure
from volume import STORAGE

SCRIPT = Path(__file__).parent.parent / "bench/requests.lua"
SECONDS = int(os.environ.get("RATE_SECONDS", "8"))
SMALL = 4096
LARGE_MIB = 64
READ_KEYS = 200
BATCH_KEYS = 500


def wrk(site: Site, path: str, connections: int, *arguments: object) -> float:
    output = subprocess.check_output(
        ["wrk", "-t1", f"-c{connections}", f"-d{SECONDS}s", "--timeout=60s", "-s", SCRIPT,
         "-H", f"Authorization: Bearer {ROOT_TOKEN}", f"http://{STORAGE}:{site.port}/v1/{path}",
         "--", *map(str, arguments)], text=True)
    result = json.loads(output.splitlines()[-1])
    if result["failures"]:
        raise Failure(f"{path}: {result}")
    return float(result["requests"] / result["seconds"])


def rate(count: int, work: Callable[[], object]) -> float:
    started = time.monotonic()
    work()
    return count / (time.monotonic() - started)


def synced_renames(gateway: Gateway) -> float:
    """The usual way to store a file safely, on the same mount."""
    def work() -> None:
        for number in range(100):
            with (gateway.mount_point / "new").open("wb", buffering=0) as file:
                file.write(bytes(SMALL))
                os.fsync(file.fileno())
            os.rename(gateway.mount_point / "new", gateway.mount_point / f"file{number}")

    return rate(100, work)


def measure(c: Cluster, bucket: str, pack_below: str) -> dict[str, float]:
    def settled(figure: float) -> float:
        """The next row is not to pay for this one's checkpoint."""
        c.one.command("gc", "-q", bucket)
        return figure

    def on_both(work: Callable[[int], float]) -> float:
        return sum(together(work, range(2)))

    c.a.create(bucket, pack_below=pack_below)
    lines = batch({f"r/{n % 100}/{n}": b"x" * SMALL for n in range(BATCH_KEYS)})
    return {
        f"Objects of 4 KiB in a batch of {BATCH_KEYS:,}": settled(
            rate(BATCH_KEYS, lambda: c.a.expect(200, "POST", f"{bucket}?batch", lines))),
        "PUT 4 KiB, 1 connection": settled(wrk(c.a, f"{bucket}/r", 1, "PUT", SMALL)),
        "PUT 4 KiB, 32 connections": settled(wrk(c.a, f"{bucket}/r", 32, "PUT", SMALL)),
        "PUT 4 KiB, 16 to each of two gateways": settled(
            on_both(lambda n: wrk(c.sites[n], f"{bucket}/w{n}", 16, "PUT", SMALL))),
        "GET 4 KiB, 32 connections": wrk(c.b, f"{bucket}/r", 32, "GET", READ_KEYS),
        f"Keys listed, in pages of {BATCH_KEYS}": rate(20 * BATCH_KEYS, lambda: [
            c.b.expect(200, "GET", f"{bucket}?limit={BATCH_KEYS}") for _ in range(20)]),
        "Objects indexed by a new host": rate(len(c.a.listing(bucket)), lambda: c.two.command(
            "list", "--limit=1", bucket, OBJECTS_INDEX_DIR=f"{c.two.folder}/new-index")),
    }


def print_rates(c: Cluster) -> None:
    print(f"fsync and rename of 4 KiB, without objctl: {synced_renames(c.one):.0f} a second")
    c.a.create("large")
    body = os.urandom(LARGE_MIB << 20)
    print(f"{LARGE_MIB} MiB: PUT {rate(LARGE_MIB, lambda: c.a.put('large/key', body)):.0f} MiB/s, "
          f"GET {rate(LARGE_MIB, lambda: c.b.get('large/key')):.0f} MiB/s", flush=True)
    plain, packed = measure(c, "plain", "0"), measure(c, "packed", "64K")
    print("\n| A second, in one bucket | Plain | Packed |\n|---|---|---|")
    for row in plain:
        print(f"| {row} | {plain[row]:,.0f} | {packed[row]:,.0f} |")
