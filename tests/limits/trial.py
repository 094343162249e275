"""What every check of a limit starts from: a server under caps, and ways to ask it."""

import json
import os
import resource
import subprocess
from typing import Any, Callable

from programs import OBJCTL, Failure, Server, objctl
from usage import processes
from wire import Connection, Reply, Site

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
# A sanitizer reserves terabytes, holds on to what is freed, and is several times slower.
SANITIZED = bool(os.environ.get("SANITIZE"))
COMMAND_DATA_MAX = 128 * MIB
COMMAND_SECONDS_MAX = 20 if SANITIZED else 4


def as_json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def padded(document: bytes, size: int) -> bytes:
    return document.ljust(size)


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise Failure(complaint)


def edge(limit: int, ask: Callable[[int], Reply], accepted: int, refused: int, words: str) -> None:
    """At the limit the status is `accepted`. One past it, the refusal has these words."""
    reply = ask(limit).expect(accepted)
    require(accepted < 300 or words.encode() not in reply.body, f"refused at {limit}: {words}")
    ask(limit + 1).expect(refused, words)


def cap_command() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (COMMAND_SECONDS_MAX, COMMAND_SECONDS_MAX))
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_DATA, (COMMAND_DATA_MAX, COMMAND_DATA_MAX))


class Trial(Connection):
    """The bucket `box` is there. `guest` holds the headers of one who has its token only."""

    def __init__(self, server: Server) -> None:
        super().__init__(Site(server))
        self.server = server
        self.responder, self.others = processes(server)
        self.make_bucket("box")
        self.guest = {"authorization": "Bearer " + objctl(server.data_dir, "token", "box").strip()}

    def make_bucket(self, name: str, **settings: Any) -> None:
        self.native("POST", "/buckets", as_json({"name": name, **settings})).expect(201)

    def command(self, *arguments: str, body: bytes = b"") -> Reply:
        """Its exit status and what it said, as if they were a reply."""
        done = subprocess.run([OBJCTL, "-d", self.server.data_dir, *arguments], input=body,
                              capture_output=True, preexec_fn=cap_command)
        return Reply(done.returncode, {}, done.stderr)
