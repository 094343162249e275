"""The same changes, by the command line and by HTTP. A call that returns was acknowledged."""

import base64
import json
import random
import subprocess
from pathlib import Path
from typing import Optional

from programs import OBJCTL, Client, Failure, Server

KILL_CHANCE = 0.04
KILL_WITHIN_SECONDS = 0.01


class Killed(Exception):
    """The writer was killed on purpose, while the others go on."""


def batch_lines(changes: dict[str, Optional[bytes]], label: str) -> bytes:
    """A put for each body, and a delete for each None."""
    return "".join(json.dumps(
        {"op": "delete", "key": key} if body is None else
        {"op": "put", "key": key, "base64": base64.b64encode(body).decode(),
         "metadata": {"label": label}}) + "\n" for key, body in changes.items()).encode()


class CommandLine:
    def __init__(self, data_dir: Path, bucket: str, chance: random.Random) -> None:
        self.command = [OBJCTL, "-d", str(data_dir)]
        self.bucket = bucket
        self.chance = chance
        self.process: Optional[subprocess.Popen[bytes]] = None

    def run(self, *arguments: str, body: bytes = b"") -> str:
        doomed = self.chance.random() < KILL_CHANCE
        life = self.chance.uniform(0, KILL_WITHIN_SECONDS) if doomed else None
        with subprocess.Popen([*self.command, *arguments], stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            self.process = process
            try:
                output, errors = process.communicate(body, timeout=life)
            except subprocess.TimeoutExpired:
                process.kill()
                raise Killed from None
        if process.returncode != 0:
            raise Failure(f"objctl {arguments}: status {process.returncode}: {errors!r}")
        return output.decode().strip()

    def kill(self) -> None:
        if self.process:
            self.process.kill()

    def name(self, key: str) -> str:
        return f"{self.bucket}/{key}"

    def put(self, key: str, body: bytes, label: str) -> None:
        self.run("put", "--meta", f"label={label}", self.name(key), body=body)

    def delete(self, key: str) -> None:
        self.run("delete", self.name(key))

    def copy(self, key: str, to: str) -> None:
        self.run("copy", self.name(key), self.name(to))

    def move(self, key: str, to: str) -> None:
        self.run("move", self.name(key), self.name(to))

    def batch(self, lines: bytes) -> None:
        self.run("batch", self.bucket, body=lines)

    def collect(self) -> None:
        self.run("gc", self.bucket)

    def append(self, key: str, body: bytes, pending: bool) -> None:
        self.run("append", *["--pending"] * pending, self.name(key), body=body)

    def abort_append(self, key: str) -> None:
        self.run("append", "--abort", self.name(key))

    def create_upload(self, key: str, label: str) -> str:
        return self.run("multipart", "create", "--meta", f"label={label}", self.name(key))

    def put_part(self, key: str, upload: str, number: int, body: bytes) -> None:
        self.run("multipart", "put", self.name(key), upload, str(number), body=body)

    def complete_upload(self, key: str, upload: str) -> None:
        self.run("multipart", "complete", self.name(key), upload)


class Http:
    def __init__(self, server: Server, bucket: str) -> None:
        self.bucket = bucket
        self.call = Client(server, bucket).call
        self.admin = Client(server, "_admin").call

    def kill(self) -> None:
        """There is no process but the server's."""

    def put(self, key: str, body: bytes, label: str) -> None:
        self.call("PUT", key, body=body, headers={"x-amz-meta-label": label})

    def delete(self, key: str) -> None:
        self.call("DELETE", key)

    def copy(self, key: str, to: str) -> None:
        self.call("POST", to, body=json.dumps({"source": key}).encode())

    def move(self, key: str, to: str) -> None:
        self.call("PATCH", key, body=json.dumps({"key": to}).encode())

    def batch(self, lines: bytes) -> None:
        self.call("POST", "", "?batch", lines)

    def collect(self) -> None:
        self.admin("POST", "gc", f"?bucket={self.bucket}")

    def append(self, key: str, body: bytes, pending: bool) -> None:
        self.call("POST", key, "?append" + "&pending" * pending, body)

    def abort_append(self, key: str) -> None:
        self.call("POST", key, "?append&abort")

    def create_upload(self, key: str, label: str) -> str:
        return self.call("POST", key, "?uploads", headers={"x-amz-meta-label": label})["upload_id"]

    def put_part(self, key: str, upload: str, number: int, body: bytes) -> None:
        self.call("PUT", key, f"?upload_id={upload}&part_number={number}", body)

    def complete_upload(self, key: str, upload: str) -> None:
        self.call("POST", key, f"?upload_id={upload}", b"{}")
