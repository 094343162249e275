"""Rows that use one bucket of a million objects."""

import json
import os
import statistics
import time
from functools import partial
from pathlib import Path

from bench import BUCKET, Bench, Sides, expect, output_of, seconds_for
from programs import Client, Server, family

PAGE = 1000
PAGES_TIMED = 100
STARTS_TIMED = 5


def populated(bench: Bench, files_per_folder: int) -> Path:
    """A store with a page of folders. Its files are empty, since no row reads them."""
    data_dir = bench.store()
    files, tree = bench.folder / bench.unused_name(), bench.folder / bench.unused_name()
    files.mkdir()
    tree.mkdir()
    for file in range(files_per_folder):
        (files / f"{file:06}").touch()
    for folder in range(PAGE):
        (tree / f"{folder:03}").symlink_to(files)
    bench.objctl(data_dir, "put", "-r", "--follow-links", BUCKET, tree)
    # Until one that starts 2 s after a file's writing, each reconcile reads its attributes too.
    time.sleep(2.1)
    bench.objctl(data_dir, "reconcile", BUCKET)
    return data_dir


def large(bench: Bench) -> Path:
    return populated(bench, max(2, bench.scaled(1000)))


def small(bench: Bench) -> Path:
    return populated(bench, max(2, bench.scaled(10)))


def wait_until_idle(server: Server) -> None:
    """A server reconciles its store when it starts."""
    def ticks() -> list[list[str]]:
        return [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
                for pid in family(server.process.pid)]

    before = None
    while before != (now := ticks()):
        before = now
        time.sleep(0.5)


def pages(query: str, field: str, bench: Bench) -> Sides:
    def page_time(client: Client) -> float:
        expect("entries", len(client.call("GET", "", query)[field]), PAGE)
        return seconds_for(lambda: client.request("GET", "", query), PAGES_TIMED)

    def side(data_dir: Path) -> "partial[float]":
        server = bench.serve(data_dir)
        wait_until_idle(server)
        return partial(page_time, Client(server, BUCKET))

    return side(bench.shared(large)), side(bench.shared(small))


def reconciles(bench: Bench) -> Sides:
    data_dir = bench.shared(large)

    def reconcile() -> None:
        report = json.loads(bench.objctl(data_dir, "reconcile", BUCKET, "--json"))
        expect("changes", [report[name] for name in ("added", "changed", "removed")], [0, 0, 0])

    return (partial(seconds_for, reconcile),
            partial(seconds_for, lambda: output_of("find", data_dir / BUCKET, "-fprintf",
                                                   os.devnull, r"%p %s %T@\n")))


def starts(bench: Bench) -> Sides:
    def start(data_dir: Path, objects: int) -> float:
        server = bench.serve(data_dir)
        page = Client(server, BUCKET).call("GET", "", "?limit=1")
        seconds = time.perf_counter() - server.started
        expect("objects", len(page["objects"]), objects)
        bench.stop_servers()
        return seconds

    def median(data_dir: Path, objects: int) -> float:
        return statistics.median(start(data_dir, objects) for _ in range(STARTS_TIMED))

    return partial(median, bench.shared(large), 1), partial(median, bench.store(), 0)
