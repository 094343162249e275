"""What rows are built from: servers, filesystems, load and timing."""

import contextlib
import itertools
import json
import os
import shlex
import socket
import statistics
import subprocess
import time
from pathlib import Path
from typing import Callable, Optional

from loop_disk import LoopDisk
from programs import Failure, Server, objctl

BUCKET = "bench"
CONNECTIONS = 32
WRK_SCRIPT = Path(__file__).with_name("requests.lua")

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


def output_of(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def filesystem_of(folder: Path) -> str:
    return output_of("findmnt", "-n", "-o", "FSTYPE", "--target", folder).split()[-1]


def seconds_for(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time of some work."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


class Bench:
    """One row's directory. All that is started here is stopped when the row ends."""

    def __init__(self, folder: Path, scale: float, cleanup: contextlib.ExitStack) -> None:
        self.folder = folder
        self.scale = scale
        self.cleanup = cleanup
        self.serial = itertools.count()

    def scaled(self, amount: int) -> int:
        return max(1, round(amount * self.scale))

    def unused_name(self) -> str:
        return f"n{next(self.serial)}"

    def filesystem(self, kind: str) -> Path:
        """A directory on that kind of filesystem: the real disk if it is one, else a loop mount."""
        if filesystem_of(self.folder) == kind:
            return self.folder
        if os.geteuid() != 0:
            raise Failure(f"it needs root for a loop mount, or a --dir on {kind}")
        return self.cleanup.enter_context(LoopDisk(self.folder, kind, 32 << 30)).path

    def store(self, parent: Optional[Path] = None) -> Path:
        data_dir = (parent or self.folder) / "data"
        objctl(data_dir, "bucket", "create", BUCKET)
        return data_dir

    def serve(self, data_dir: Path) -> Server:
        return self.cleanup.enter_context(Server(data_dir, self.folder))

    def plain_nginx(self) -> str:
        """The URL of an nginx that serves, and takes by WebDAV, what is in `files`."""
        (self.folder / "files").mkdir(exist_ok=True)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (self.folder / "nginx.conf").write_text(PLAIN_NGINX.format(
            user="user root;" if os.geteuid() == 0 else "", port=port,
            workers=min(len(os.sched_getaffinity(0)), 4)))
        nginx = subprocess.Popen(["nginx", "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"])
        self.cleanup.callback(nginx.wait)
        self.cleanup.callback(nginx.terminate)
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
        done = subprocess.run(
            ["hyperfine", "--shell=none", "--output=pipe", "--warmup=5", f"--export-json={report}",
             f"--runs={self.scaled(200) + 1}", shlex.join(map(str, command))],
            capture_output=True, text=True)
        if done.returncode != 0:
            raise Failure(done.stderr)
        return json.loads(report.read_text())["results"][0]["median"]
