"""The programs under test, for the drivers that are written in Python."""

import contextlib
import http.client
import json
import os
import select
import signal
import subprocess
import time
import urllib.parse
from pathlib import Path
from typing import Any, Optional

OBJCTL = str(Path(os.environ.get("BUILD", "build")).resolve() / "objctl")


class Failure(Exception):
    """A program did not do what it was asked to."""


def objctl(data_dir: Path, *arguments: str) -> str:
    done = subprocess.run([OBJCTL, "-d", data_dir, *arguments], capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"objctl {' '.join(arguments)}: status {done.returncode}: {done.stderr}")
    return done.stdout


def family(pid: int) -> list[int]:
    """A process and its descendants, the youngest generation first."""
    children: dict[int, list[int]] = {}
    # Any process may end at any look. Path.glob takes one of its own, and fails on ESRCH.
    for name in filter(str.isdigit, os.listdir("/proc")):
        try:
            parent = Path("/proc", name, "stat").read_bytes().rpartition(b")")[2].split()[1]
        except (OSError, IndexError):
            continue
        children.setdefault(int(parent), []).append(int(name))
    members = [pid]
    for member in members:
        members += children.get(member, [])
    return members[::-1]


def kill_family(pid: int) -> None:
    """SIGKILL for a process and its descendants. Returns once all are gone."""
    handles = []
    for member in family(pid):
        with contextlib.suppress(ProcessLookupError):
            handles.append(os.pidfd_open(member))
    for number in signal.SIGSTOP, signal.SIGKILL:  # none may see another die and tidy up
        for handle in handles:
            with contextlib.suppress(ProcessLookupError):
                signal.pidfd_send_signal(handle, number)
    for handle in handles:
        select.select([handle], [], [])
        os.close(handle)


class Server:
    """`objctl serve` on a free port. Its log and runtime files go to `scratch`."""

    def __init__(self, data_dir: Path, scratch: Path) -> None:
        self.data_dir = data_dir
        self.log = scratch / "server.log"
        self.token = objctl(data_dir, "token").strip()
        self.started = time.perf_counter()
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [OBJCTL, "-d", data_dir, "serve", "--json", "--address", "127.0.0.1:0"],
                env={**os.environ, "TMPDIR": str(scratch), "XDG_RUNTIME_DIR": str(scratch)},
                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log)
        assert self.process.stdout
        announcement = self.process.stdout.readline()
        if not announcement:
            raise Failure(f"the server did not start: {self.log.read_text()}")
        self.url: str = json.loads(announcement)["url"]

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        if self.process.returncode is not None:
            return
        self.process.terminate()
        if self.process.wait() != 0:
            raise Failure(f"the server did not stop cleanly: {self.log.read_text()[-2000:]}")

    def kill(self) -> None:
        """SIGKILL for the supervisor, the responder and nginx. Returns once all are gone."""
        kill_family(self.process.pid)
        self.process.wait()


class Client:
    """The native API of one bucket, over one kept connection."""

    def __init__(self, server: Server, bucket: str) -> None:
        self.bucket = bucket
        self.authorization = {"Authorization": f"Bearer {server.token}"}
        self.connection = http.client.HTTPConnection(
            urllib.parse.urlsplit(server.url).netloc, timeout=600)

    def request(self, method: str, key: str, query: str = "", body: bytes = b"",
                headers: Optional[dict[str, str]] = None,
                may_be_missing: bool = False) -> tuple[http.client.HTTPResponse, bytes]:
        """Fails unless the status is 2xx, or 404 where that is allowed."""
        path = f"/v1/{self.bucket}{'/' * bool(key)}{urllib.parse.quote(key)}{query}"
        try:
            self.connection.request(method, path, body, {**self.authorization, **(headers or {})})
            response = self.connection.getresponse()
            content = response.read()
        except (OSError, http.client.HTTPException) as error:
            raise Failure(f"{method} {path}: {error!r}") from error
        if response.status // 100 != 2 and not (may_be_missing and response.status == 404):
            raise Failure(f"{method} {path}: {response.status} {content!r}")
        return response, content

    def call(self, method: str, key: str, query: str = "", body: bytes = b"",
             headers: Optional[dict[str, str]] = None) -> Any:
        """The JSON of the reply. A slow call that fails late says so there, not in its status."""
        reply = json.loads(self.request(method, key, query, body, headers)[1] or "{}")
        if "error" in reply:
            raise Failure(f"{method} {key}{query}: {reply}")
        return reply
