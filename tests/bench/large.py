"""Rows of large objects."""

import hashlib
import json
import os
import time
from functools import partial
from pathlib import Path
from typing import Callable

from bench import BUCKET, GIB, MIB, Bench, Sides, expect, output_of, seconds_for
from programs import Client, Failure, Server

PARTS = 64
DOWNLOADS_TIMED = 3


def large_file(bench: Bench) -> tuple[Path, str]:
    """A file that the plain nginx serves, and its MD5."""
    path, piece, digest = bench.folder / "files/large", os.urandom(MIB), hashlib.md5()
    path.parent.mkdir()
    with path.open("wb") as file:
        for _ in range(bench.scaled(GIB // MIB)):
            file.write(piece)
            digest.update(piece)
    return path, digest.hexdigest()


def curl(server: Server, *arguments: object) -> str:
    return output_of("curl", "--disable", "--silent", "--show-error", "--fail", "--noproxy", "*",
                     "--header", f"Authorization: Bearer {server.token}", *arguments)


def gets(bench: Bench) -> Sides:
    (file, _), data_dir = bench.shared(large_file), bench.store()
    size = file.stat().st_size
    bench.objctl(data_dir, "put", f"{BUCKET}/large", file)
    server = bench.serve(data_dir)

    def download(url: str) -> None:
        received = curl(server, "--output", os.devnull, "--write-out", "%{size_download}", url)
        expect("bytes received", int(received), size)

    def speed(url: str) -> float:
        return size / seconds_for(partial(download, f"{url}/large"), DOWNLOADS_TIMED)

    return partial(speed, f"{server.url}/v1/{BUCKET}"), partial(speed, bench.plain_nginx())


def against_md5sum(bench: Bench, data_dir: Path, put: Callable[[Path], str]) -> Sides:
    """`put` stores a file as `large`, and returns the ETag."""
    file, md5 = bench.shared(large_file)

    def speed(digest_of: Callable[[Path], str]) -> float:
        seconds = seconds_for(lambda: expect("MD5", digest_of(file).strip('"\n'), md5))
        return file.stat().st_size / seconds

    def store() -> float:
        result = speed(put)
        bench.objctl(data_dir, "delete", f"{BUCKET}/large")
        return result

    return store, partial(speed, lambda path: output_of("md5sum", path).split()[0])


def puts_by_http(bench: Bench) -> Sides:
    server = bench.serve(bench.store())
    return against_md5sum(bench, server.data_dir, lambda file: json.loads(
        curl(server, "--upload-file", file, f"{server.url}/v1/{BUCKET}/large"))["etag"])


def puts_by_command(bench: Bench) -> Sides:
    data_dir = bench.store()
    put = partial(bench.objctl, data_dir, "put", f"{BUCKET}/large")
    return against_md5sum(bench, data_dir, put)


def completion(kind: str, bench: Bench) -> Sides:
    ext4 = bench.filesystem("ext4")
    server = bench.serve(bench.store(parent=ext4 if kind == "ext4" else bench.filesystem(kind)))
    part = os.urandom(MIB) * bench.scaled(4 * GIB // PARTS // MIB)
    with (ext4 / "source").open("wb") as source:
        source.writelines([part] * PARTS)

    def complete() -> float:
        client = Client(server, BUCKET)
        query = f"?upload_id={client.call('POST', 'joined', '?uploads')['upload_id']}"
        for number in range(1, PARTS + 1):
            client.call("PUT", "joined", f"{query}&part_number={number}", part)
        seconds = seconds_for(lambda: client.call("POST", "joined", query, b"{}"))
        expect("size", (server.data_dir / BUCKET / "joined").stat().st_size, PARTS * len(part))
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
