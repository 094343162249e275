"""Rows of small requests and commands."""

import json
from functools import partial
from pathlib import Path

from bench import BUCKET, GIB, KIB, Bench, Sides, seconds_for
from programs import OBJCTL, Client, Server, objctl

SMALL = b"x" * 4 * KIB
APPENDS_TIMED = 200


def against_nginx(bench: Bench, server: Server, seconds: int, *request: object) -> Sides:
    """The same requests for both sides. The baseline ignores the token."""
    token = objctl(server.data_dir, "token", BUCKET).strip()

    def rate(url: str) -> float:
        folder = bench.unused_name() if request[0] == "PUT" else "tree"
        return bench.wrk(f"{url}/{folder}", token, seconds, *request)

    return partial(rate, f"{server.url}/v1/{BUCKET}"), partial(rate, bench.plain_nginx())


def against_bearer(bench: Bench, server: Server, seconds: int, *request: object) -> Sides:
    """wrk signs every request on both sides, so that its own cost is the same."""
    token = objctl(server.data_dir, "token", BUCKET).strip()
    keys = json.loads(objctl(server.data_dir, "token", BUCKET, "--json"))

    def rate(url: str, signature: str) -> float:
        folder = bench.unused_name() if request[0] == "PUT" else "tree"
        return bench.wrk(f"{url}/{BUCKET}/{folder}", token, seconds, *request,
                         signature, keys["access_key"], keys["secret_key"])

    return partial(rate, server.url, "send"), partial(rate, f"{server.url}/v1", "discard")


def puts(settings: list[str], bench: Bench) -> Sides:
    return against_nginx(bench, bench.serve(bench.store(*settings)), 30, "PUT", len(SMALL))


def signed_puts(bench: Bench) -> Sides:
    return against_bearer(bench, bench.serve(bench.store()), 10, "PUT", len(SMALL))


def readable(bench: Bench) -> tuple[Path, int]:
    """A store that has the same files as the plain nginx, and their number."""
    data_dir, count = bench.store(), bench.scaled(10_000)
    for number in range(count):
        file = bench.folder / f"files/tree/{number % 100}/{number}"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(SMALL)
    bench.objctl(data_dir, "put", "-r", BUCKET, bench.folder / "files")
    return data_dir, count


def gets(bench: Bench) -> Sides:
    data_dir, count = bench.shared(readable)
    return against_nginx(bench, bench.serve(data_dir), 10, "GET", count)


def signed_gets(bench: Bench) -> Sides:
    data_dir, count = bench.shared(readable)
    return against_bearer(bench, bench.serve(data_dir), 10, "GET", count)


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
    bench.objctl(data_dir, "put", f"{BUCKET}/large", source)
    return against_first_appends(bench, Client(bench.serve(data_dir), BUCKET), "large")


def late_appends(bench: Bench) -> Sides:
    client = Client(bench.serve(bench.store()), BUCKET)
    append_time(client, "long", bench.scaled(20_000))
    return against_first_appends(bench, client, "long")


def one_command(verb: str, bench: Bench) -> Sides:
    data_dir, file = bench.store(), str(bench.folder / "small")
    Path(file).write_bytes(SMALL)
    bench.objctl(data_dir, "put", f"{BUCKET}/small", file)
    operands, baseline = {
        "get": (["-"], ["cat", file]),
        "put": ([file], ["dd", f"if={file}", f"of={file}.copy", "bs=4K", "conv=fsync"]),
    }[verb]
    bench.objctl(data_dir, verb, f"{BUCKET}/small", *operands)
    return (partial(bench.hyperfine, OBJCTL, "-d", data_dir, verb, f"{BUCKET}/small", *operands),
            partial(bench.hyperfine, *baseline))
