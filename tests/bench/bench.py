"""What rows are built from: servers, filesystems, load and timing."""

import contextlib
import itertools
import json
import os
import re
import shlex
import signal
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Iterator, Optional, TypeVar

from interruption import Cleanup
from loop_disk import LoopDisk
from programs import OBJCTL, Failure, Server, family

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
BUCKET = "bench"
PREFIX = "objctl-bench-"
CONNECTIONS = 32
WRK_SCRIPT = Path(__file__).with_name("requests.lua")
IMAGE_SIZE = 128 * GIB  # sparse; it sets the number of inodes

Shared = TypeVar("Shared")
Sides = tuple[Callable[[], float], Callable[[], float]]  # objctl's, then the baseline's

# As many workers as `objctl serve` starts, and whatever makes nginx fastest at files.
PLAIN_NGINX = """
{user}
daemon off;
pid nginx.pid;
error_log stderr error;
worker_processes {workers};
events {{}}
http {{
    access_log off;
    sendfile on;
    tcp_nopush on;
    keepalive_requests 100000;
    client_max_body_size 0;
    client_body_temp_path temp;
    fastcgi_temp_path temp;
    proxy_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    server {{
        listen 127.0.0.1:{port};
        root files;
        dav_methods PUT;
        create_full_put_path on;
    }}
}}
"""


@contextlib.contextmanager
def started(*command: object, ending: int = signal.SIGKILL,
            **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """A process that is ended, with its children, if it still runs on leaving."""
    with subprocess.Popen([str(word) for word in command], text=True, process_group=0,
                          stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, ending)


def output_of(*command: object) -> str:
    with Cleanup() as cleanup:
        process = cleanup.hold(
            lambda: started(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE))
        output, complaint = process.communicate()
    if process.returncode != 0:
        raise Failure(f"{shlex.join(map(str, command))}: status {process.returncode}: {complaint}")
    return output


def filesystem_of(folder: Path) -> str:
    return output_of("findmnt", "-n", "-o", "FSTYPE", "--target", folder).split()[-1]


def seconds_for(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time of some work."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Failure(f"{what}: {found}, not {wanted}")


class Ground:
    """A directory, and the data in it that several rows share."""

    def __init__(self, parent: Path, cleanup: Cleanup, mkfs: Optional[list[str]],
                 keep: bool) -> None:
        """With `mkfs`, the directory is a new ext4 made with those options."""
        self.folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent) if keep else cleanup.hold(
            lambda: tempfile.TemporaryDirectory(prefix=PREFIX, dir=parent)))
        self.shared: dict[object, Any] = {}
        self.serial = itertools.count()
        self.disk = filesystem_of(self.folder)
        if mkfs is not None:
            self.folder = self.image(cleanup, "ext4", *mkfs)

    def image(self, cleanup: Cleanup, kind: str, *mkfs: str) -> Path:
        if os.geteuid() != 0:
            raise Failure(f"it needs root to mount an image of {kind}")
        self.disk = f"{kind} image"
        return cleanup.hold(
            lambda: LoopDisk(self.folder, kind, IMAGE_SIZE, *mkfs, direct=True)).path


class Bench:
    """One row's tools. All that is started here is stopped when the row ends."""

    def __init__(self, ground: Ground, scale: float, cleanup: Cleanup) -> None:
        self.ground = ground
        self.folder = ground.folder
        self.scale = scale
        self.cleanup = cleanup
        self.servers: list[Server] = []
        self.peaks: dict[str, int] = {}  # bytes resident, by program

    def scaled(self, amount: int) -> int:
        return max(1, round(amount * self.scale))

    def unused_name(self) -> str:
        return f"new{next(self.ground.serial)}"

    def shared(self, make: Callable[["Bench"], Shared]) -> Shared:
        """What `make` returns, made once for all the rows on this ground."""
        if make not in self.ground.shared:
            self.ground.shared[make] = make(self)
        return self.ground.shared[make]

    def filesystem(self, kind: str) -> Path:
        """A directory on that kind of filesystem: the row's own if it is one, else an image."""
        if filesystem_of(self.folder) == kind:
            return self.folder
        return self.ground.image(self.cleanup, kind)

    def note_peak(self, program: str, kib: str) -> None:
        self.peaks[program] = max(self.peaks.get(program, 0), int(kib) * KIB)

    def objctl(self, data_dir: Path, *arguments: object) -> str:
        """Runs a command, and notes its memory. A child of this process would count Python's."""
        peak = self.folder / "peak"
        output = output_of("time", "-f", "%M", "-o", peak, OBJCTL, "-d", data_dir, *arguments)
        self.note_peak("objctl", peak.read_text())
        return output

    def store(self, *settings: str, parent: Optional[Path] = None) -> Path:
        """A new store with one bucket."""
        data_dir = (parent or self.folder) / self.unused_name()
        output_of(OBJCTL, "-d", data_dir, "bucket", "create", BUCKET)
        if settings:
            output_of(OBJCTL, "-d", data_dir, "bucket", "set", BUCKET, *settings)
        return data_dir

    def serve(self, data_dir: Path) -> Server:
        scratch = self.folder / self.unused_name()
        scratch.mkdir()
        self.servers.append(self.cleanup.hold(lambda: Server(data_dir, scratch)))
        return self.servers[-1]

    def stop_servers(self) -> None:
        """Notes each responder's memory first."""
        while self.servers:
            server = self.servers.pop()
            statuses = "".join(Path(f"/proc/{pid}/status").read_text()
                               for pid in family(server.process.pid))
            peaks = re.findall(r"^Name:\sobjctl-fcgi$.*?^VmHWM:\s*(\d+)", statuses, re.M | re.S)
            expect("responders", len(peaks), 1)
            self.note_peak("responder", peaks[0])
            server.stop()

    def plain_nginx(self) -> str:
        """The URL of an nginx that serves, and takes by WebDAV, what is in `files`."""
        (self.folder / "files").mkdir(exist_ok=True)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (self.folder / "nginx.conf").write_text(PLAIN_NGINX.format(
            user="user root;" if os.geteuid() == 0 else "", port=port,
            workers=min(len(os.sched_getaffinity(0)), 4)))
        nginx = self.cleanup.hold(lambda: started(
            "nginx", "-p", self.folder, "-c", "nginx.conf", "-e", "stderr", ending=signal.SIGTERM))
        while not (self.folder / "nginx.pid").exists():
            if nginx.poll() is not None:
                raise Failure("the baseline's nginx did not start")
            time.sleep(0.01)
        return f"http://127.0.0.1:{port}"

    def wrk(self, url: str, token: str, seconds: int, *arguments: object) -> float:
        """Requests a second. `arguments` are those of requests.lua."""
        report = json.loads(output_of(
            "wrk", "--threads", 1, "--connections", CONNECTIONS, "--timeout", 30,
            "--duration", self.scaled(seconds), "--header", f"Authorization: Bearer {token}",
            "--script", WRK_SCRIPT, url, "--", *arguments).splitlines()[-1])
        if report["failures"] or not report["requests"]:
            raise Failure(f"{report['failures']} of {report['requests']} requests to {url} failed")
        return report["requests"] / report["seconds"]

    def hyperfine(self, *command: object) -> float:
        """The median time of a whole process."""
        report = self.folder / "hyperfine.json"
        output_of("hyperfine", "--shell=none", "--output=pipe", "--warmup=5",
                  f"--export-json={report}", f"--runs={self.scaled(200) + 1}",
                  shlex.join(map(str, command)))
        return json.loads(report.read_text())["results"][0]["median"]
