"""The rows. Each prepares its ground, and gives two functions that measure one round each."""

import os
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

from bench import BUCKET, Bench, output_of, seconds_for
from programs import OBJCTL, Client, Failure, objctl

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
SMALL = os.urandom(4 * KIB)
APPENDS_TIMED = 200
PARTS = 64

Sides = tuple[Callable[[], float], Callable[[], float]]  # objctl's, then the baseline's


@dataclass(frozen=True)
class Row:
    name: str
    work: str
    baseline: str
    unit: str  # "/s": the ratio must reach the target; "s": it must stay within it
    target: float
    prepare: Callable[[Bench], Sides]


def under_load(bench: Bench, seconds: int, folder: Callable[[], str], *arguments: object) -> Sides:
    """The same requests for both sides. The baseline ignores the token."""
    server = bench.serve(bench.store())
    token = objctl(server.data_dir, "token", BUCKET).strip()

    def rate(url: str) -> float:
        return bench.wrk(f"{url}/{folder()}", token, seconds, *arguments)

    return partial(rate, f"{server.url}/v1/{BUCKET}"), partial(rate, bench.plain_nginx())


def small_puts(bench: Bench) -> Sides:
    return under_load(bench, 30, bench.unused_name, "PUT", len(SMALL))


def small_gets(bench: Bench) -> Sides:
    count = bench.scaled(10_000)
    sides = under_load(bench, 10, lambda: "tree", "GET", count)
    for number in range(count):
        file = bench.folder / f"files/tree/{number % 100}/{number}"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(SMALL)
    objctl(bench.folder / "data", "put", "-r", BUCKET, str(bench.folder / "files"))
    return sides


def append_time(client: Client, key: str, repeats: int) -> float:
    return seconds_for(lambda: client.call("POST", key, "?append", SMALL), repeats)


def against_first_appends(bench: Bench, client: Client, key: str) -> Sides:
    def to_an_empty_object() -> float:
        empty = bench.unused_name()
        client.call("PUT", empty)
        return append_time(client, empty, APPENDS_TIMED)

    return partial(append_time, client, key, APPENDS_TIMED), to_an_empty_object


def appends_to_a_large_object(bench: Bench) -> Sides:
    data_dir = bench.store()
    source = bench.folder / "large"
    with source.open("wb") as file:
        file.truncate(bench.scaled(2 * GIB))
    objctl(data_dir, "put", f"{BUCKET}/large", str(source))
    return against_first_appends(bench, Client(bench.serve(data_dir), BUCKET), "large")


def late_appends(bench: Bench) -> Sides:
    client = Client(bench.serve(bench.store()), BUCKET)
    append_time(client, "long", bench.scaled(20_000))
    return against_first_appends(bench, client, "long")


def completion(kind: str, bench: Bench) -> Sides:
    ext4 = bench.filesystem("ext4")
    server = bench.serve(bench.store(ext4 if kind == "ext4" else bench.filesystem(kind)))
    part = os.urandom(MIB) * bench.scaled(4 * GIB // PARTS // MIB)
    with (ext4 / "source").open("wb") as source:
        source.writelines([part] * PARTS)

    def complete() -> float:
        client = Client(server, BUCKET)
        query = f"?upload_id={client.call('POST', 'joined', '?uploads')['upload_id']}"
        for number in range(1, PARTS + 1):
            client.call("PUT", "joined", f"{query}&part_number={number}", part)
        seconds = seconds_for(lambda: client.call("POST", "joined", query, b"{}"))
        if (server.data_dir / BUCKET / "joined").stat().st_size != PARTS * len(part):
            raise Failure("the completed object has the wrong size")
        client.call("DELETE", "joined")
        # The server frees the parts after it has answered, which must not slow the baseline.
        deadline = time.monotonic() + 120
        while any((server.data_dir / BUCKET / ".objctl/tmp").iterdir()):
            if time.monotonic() > deadline:
                raise Failure("the upload's parts were never removed")
            time.sleep(0.1)
        return seconds

    def copy() -> float:
        seconds = seconds_for(lambda: (output_of("cp", ext4 / "source", ext4 / "copy"),
                                       output_of("sync", ext4 / "copy")))
        (ext4 / "copy").unlink()
        return seconds

    return complete, copy


def one_command(verb: str, bench: Bench) -> Sides:
    data_dir, file = bench.store(), str(bench.folder / "small")
    Path(file).write_bytes(SMALL)
    objctl(data_dir, "put", f"{BUCKET}/small", file)
    operands, baseline = {
        "get": (["-"], ["cat", file]),
        "put": ([file], ["dd", f"if={file}", f"of={file}.copy", "bs=4K", "conv=fsync"]),
    }[verb]
    return (partial(bench.hyperfine, OBJCTL, "-d", data_dir, verb, f"{BUCKET}/small", *operands),
            partial(bench.hyperfine, *baseline))


ROWS = [
    Row("put-4k", "Durable 4 KiB PUT of new keys, 32 connections",
        "nginx WebDAV PUT, which never syncs", "/s", 0.55, small_puts),
    Row("get-4k", "4 KiB GET over 10,000 keys, 32 connections",
        "nginx static files", "/s", 0.6, small_gets),
    Row("append-large", "4 KiB append to a 2 GiB object",
        "the same to an empty object", "s", 1.5, appends_to_a_large_object),
    Row("append-late", "4 KiB append after 20,000 others",
        "the first appends", "s", 1.5, late_appends),
    Row("complete-ext4", "Completing a 4 GiB upload on ext4",
        "`cp`, then `sync`, on ext4", "s", 1.2, partial(completion, "ext4")),
    Row("complete-xfs", "Completing a 4 GiB upload on XFS",
        "`cp`, then `sync`, on ext4", "s", 0.1, partial(completion, "xfs")),
    Row("cli-get", "`objctl get` of 4 KiB, whole process",
        "`cat`", "s", 4, partial(one_command, "get")),
    Row("cli-put", "`objctl put` of 4 KiB, whole process",
        "`dd conv=fsync`", "s", 4, partial(one_command, "put")),
]
