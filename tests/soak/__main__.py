"""Runs a mixed load against one server, and fails unless what the server holds stays flat.

It also fails on any wrong answer, and on any warning in the server's log. The store is in TMPDIR.
"""

import argparse
import json
import os
import resource
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

from client import Client
from programs import Failure, Server, objctl
from usage import Process, processes
from wire import Connection, Site

CLIENTS = 8
SHARED_BUCKETS = 6  # take half of the load, from all clients; the others have one client each
KINDS: list[dict[str, str]] = [{}, {"pack_below": "64K"}, {"versioning": "enabled"}]
SAMPLES = 600


@dataclass
class Gauge:
    """It is flat if the last quarter's median is within 5% and `slack` of the second's."""

    name: str
    read: Callable[[], float]
    slack: float
    samples: list[float] = field(default_factory=list)

    def quarters(self) -> list[float]:
        count = len(self.samples)
        return [statistics.median(self.samples[count * n // 4:count * (n + 1) // 4])
                for n in range(4)]

    def is_flat(self) -> bool:
        _, second, _, last = self.quarters()
        return last <= second * 1.05 + self.slack


def make_gauges(responder: Process, others: list[Process]) -> list[Gauge]:
    gauges = [
        Gauge("responder: resident MiB", responder.resident_mib, 1),
        Gauge("responder: descriptors", responder.descriptors, 16),
        Gauge("responder: threads", responder.threads, CLIENTS),
        Gauge("nginx, supervisor: resident MiB",
              lambda: sum(each.resident_mib() for each in others), 1),
        Gauge("nginx, supervisor: descriptors",
              lambda: sum(each.descriptors() for each in others), 16),
    ]
    # A sanitizer holds on to what is freed. In return it names every leak when the server stops.
    return [gauge for gauge in gauges if "MiB" not in gauge.name or not os.environ.get("SANITIZE")]


def make_buckets(site: Site, count: int) -> list[str]:
    connection = Connection(site)
    names = [f"soak-{number}" for number in range(count)]
    for number, name in enumerate(names):
        settings = {"name": name, **KINDS[number % len(KINDS)]}
        connection.native("POST", "/buckets", json.dumps(settings).encode()).expect(201)
    connection.close()
    return names


def drive(client: Client, shared: list[str], own: list[str], interval: float,
          over: threading.Event) -> int:
    """Takes a step at each interval, or as often as it can. Returns how many."""
    steps, due = 0, time.monotonic()
    try:
        while not over.wait(max(0, due - time.monotonic())):
            client.step(client.random.choice(shared) if steps % 2 else own[steps // 2 % len(own)])
            steps += 1
            due = max(due + interval, time.monotonic() - 1)
    finally:
        over.set()
    return steps


def run_load(clients: list[Client], buckets: list[str], gauges: list[Gauge],
             options: argparse.Namespace) -> int:
    shared, rest = buckets[:SHARED_BUCKETS], buckets[SHARED_BUCKETS:]
    over, began = threading.Event(), time.monotonic()
    with ThreadPoolExecutor(CLIENTS) as pool:
        drivers = [pool.submit(drive, client, shared, rest[number::CLIENTS],
                               CLIENTS / options.rate, over)
                   for number, client in enumerate(clients)]
        try:
            for sample in range(1, SAMPLES + 1):
                if over.wait(began + options.seconds * sample / SAMPLES - time.monotonic()):
                    break
                for gauge in gauges:
                    gauge.samples.append(gauge.read())
        finally:
            over.set()
    return sum(driver.result() for driver in drivers)


def check_store(clients: list[Client], server: Server) -> None:
    for client in clients:
        client.connection.close()
        for bucket in list(client.held):
            client.check_bucket(bucket)
    objctl(server.data_dir, "verify")


def check_log(server: Server) -> None:
    with server.log.open() as log:
        # The doctor rightly warns of a store on tmpfs.
        trouble = [line for line in log
                   if '"level":"info"' not in line and "storage: memory" not in line]
    if trouble:
        raise Failure("the server logged:\n" + "".join(trouble[:10]))


def report(gauges: list[Gauge]) -> None:
    print(f"{'Median in each quarter':34}", *(f"{title:>8}" for title in [1, 2, 3, 4, "Peak"]))
    for gauge in gauges:
        figures = [*gauge.quarters(), max(gauge.samples)]
        print(f"{gauge.name:34}", *(f"{figure:8.1f}" for figure in figures),
              " flat" if gauge.is_flat() else " GROWS")
    if not all(gauge.is_flat() for gauge in gauges):
        raise Failure("the server holds more as time goes on")


def processor_seconds(others: list[Process]) -> float:
    return sum(os.times()[:4]) + sum(each.processor_seconds() for each in others)


def soak(server: Server, options: argparse.Namespace) -> None:
    site = Site(server)
    responder, others = processes(server)
    gauges = make_gauges(responder, others)
    buckets = make_buckets(site, options.buckets)
    clients = [Client(number, options.seed, site, server.data_dir) for number in range(CLIENTS)]
    before = processor_seconds([responder, *others])
    steps = run_load(clients, buckets, gauges, options)
    cores = (processor_seconds([responder, *others]) - before) / options.seconds
    counts = sum((client.counts for client in clients), Counter[str]())
    used = len({bucket for client in clients for bucket in client.held})
    print(f"{steps} steps in {options.seconds} s over {used} buckets, on {cores:.2f} cores:",
          ", ".join(f"{counts[name]} {name}" for name in sorted(counts)))
    if used < options.buckets:
        raise Failure("too few steps to reach every bucket")
    report(gauges)
    check_store(clients, server)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="soak", description=__doc__,
                                     formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--seconds", type=int, default=600, help="of load")
    parser.add_argument("--buckets", type=int, default=2000, help="a third of each kind")
    parser.add_argument("--descriptors", type=int, default=4096, help="the limit on each process")
    parser.add_argument("--rate", type=float, default=200, help="steps a second, at most")
    parser.add_argument("--seed", type=int, default=1, help="of the clients' choices")
    options = parser.parse_args()
    if options.buckets < SHARED_BUCKETS + CLIENTS or options.seconds < 1 or options.rate <= 0:
        parser.error(f"it takes {SHARED_BUCKETS + CLIENTS} buckets, some seconds and a rate")
    return options


def main() -> None:
    options = parse_options()
    resource.setrlimit(resource.RLIMIT_NOFILE, (options.descriptors, options.descriptors))
    quarter = str(max(1, options.seconds // 4))
    os.environ.update(GC_INTERVAL_SECS=quarter, RECONCILE_INTERVAL_SECS=quarter, LOG_LEVEL="info",
                      LOG_FORMAT="json")
    with tempfile.TemporaryDirectory(prefix="soak.") as scratch:
        with Server(Path(scratch, "data"), Path(scratch)) as server:
            try:
                soak(server, options)
            finally:
                check_log(server)


try:
    main()
except Failure as failure:
    sys.exit("\n".join(f"soak: {each}" for each in [failure.__context__, failure]
                       if isinstance(each, Failure)))
print("Every answer was right, and nothing grew.")
