"""objctl on a host: its server, its command line, and requests to either."""

import contextlib
import http.client
import json
import os
import signal
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

from programs import OBJCTL, Failure, family
from volume import FCGI_PORT, SCRATCH, STORAGE, Host, wait_until

ROOT_TOKEN = "the-root-token-of-the-cluster-tests"


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)


def is_listening(host: str, port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


class Site:
    """An nginx in front of some gateways, configured by `objctl nginx-conf`."""

    count = 0

    def __init__(self, *gateways: "Gateway") -> None:
        Site.count += 1
        self.port = 8000 + Site.count
        folder = SCRATCH / f"nginx{Site.count}"
        folder.mkdir()
        flag = "--gateway" if len(gateways) > 1 else "--fcgi"
        site = subprocess.check_output(
            [OBJCTL, "-d", folder, "nginx-conf", f"--address={STORAGE}:{self.port}",
             *(f"{flag}={gateway.address}:{FCGI_PORT}" for gateway in gateways)], text=True)
        paths = "".join(f"{use}_temp_path temp;"
                        for use in ("client_body", "fastcgi", "proxy", "scgi", "uwsgi"))
        (folder / "nginx.conf").write_text(
            f"user root; pid nginx.pid; events {{}} http {{ {paths}\n{site}}}")
        subprocess.run(["nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf"], check=True)

    def request(self, method: str, path: str, body: Any = b"",
                headers: Optional[dict[str, str]] = None, token: str = ROOT_TOKEN) -> Reply:
        """A broken connection gives the status 0."""
        connection = http.client.HTTPConnection(STORAGE, self.port, timeout=120)
        sent = body if isinstance(body, bytes) else json.dumps(body).encode()
        credentials = {"Authorization": f"Bearer {token}"} if token else {}
        try:
            connection.request(method, f"/v1/{path}", sent, {**credentials, **(headers or {})})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        except (OSError, http.client.HTTPException) as error:
            return Reply(0, http.client.HTTPMessage(), repr(error).encode())
        finally:
            connection.close()

    def expect(self, status: int, method: str, path: str, *rest: Any, **named: Any) -> Reply:
        reply = self.request(method, path, *rest, **named)
        if reply.status != status:
            raise Failure(f"{method} {path}: {reply.status}, not {status}: {reply.body[:400]!r}")
        return reply

    def create(self, bucket: str, **settings: str) -> None:
        self.expect(201, "POST", "buckets", {"name": bucket, **settings})

    def put(self, path: str, body: bytes) -> None:
        self.expect(201, "PUT", path, body)

    def get(self, path: str) -> bytes:
        return self.expect(200, "GET", path).body

    def listing(self, bucket: str) -> dict[str, str]:
        """Each key's ETag."""
        etags: dict[str, str] = {}
        query = ""
        while True:
            page = self.expect(200, "GET", bucket + query).json()
            etags.update((item["key"], item["etag"].strip('"')) for item in page["objects"])
            if not page.get("next_cursor"):
                return etags
            query = f"?cursor={page['next_cursor']}"


class Gateway(Host):
    def __init__(self) -> None:
        super().__init__()
        self.data_dir = self.mount_point / "store"
        self.log = self.folder / "server.log"
        self.environment = {
            "PATH": os.environ["PATH"],
            "OBJECTS_DATA_DIR": str(self.data_dir),
            "OBJECTS_INDEX_DIR": str(self.folder / "index"),
            "OBJECTS_ROOT_TOKEN": ROOT_TOKEN,
            "OBJECTS_SHARED": "1",
            "ACCESS_LOG": "off",
        }
        self.site = Site(self)

    def start(self) -> None:
        self.mount()
        self.serve()

    def serve(self) -> None:
        with self.log.open("a") as log:
            self.server = subprocess.Popen(
                [*self.inside, OBJCTL, "serve", "--fcgi", f"{self.address}:{FCGI_PORT}"],
                env=self.environment, stdout=log, stderr=log)
        wait_until(f"{self.name} serves", lambda: self.server.poll() is not None
                   or is_listening(self.address, FCGI_PORT))
        if self.site.request("GET", "openapi.json").status != 200:
            raise Failure(f"{self.name} does not answer; its log: {self.log.read_text()[-1000:]}")

    def complaints(self) -> list[str]:
        return [line for line in self.log.read_text().splitlines()
                if '"level":"warn"' in line or '"level":"error"' in line]

    def open_files(self) -> list[tuple[str, int]]:
        """The path and the flags of each of the server's descriptors."""
        files = []
        for pid in family(self.server.pid):
            for link in Path(f"/proc/{pid}/fd").iterdir():
                with contextlib.suppress(FileNotFoundError):
                    facts = Path(f"/proc/{pid}/fdinfo/{link.name}").read_text().split()
                    files.append((os.readlink(link), int(facts[facts.index("flags:") + 1], 8)))
        return files

    def send(self, number: signal.Signals) -> None:
        for pid in family(self.server.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def die(self) -> None:
        """The server and the mount go at one instant, and neither sees the other go."""
        self.client.send_signal(signal.SIGSTOP)
        self.send(signal.SIGSTOP)
        self.send(signal.SIGKILL)
        self.kill_mount()
        self.server.wait()
        wait_until("its port is closed", lambda: not is_listening(self.address, FCGI_PORT))

    def try_command(self, *arguments: str, body: str = "",
                    **settings: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([*self.inside, OBJCTL, *arguments], input=body, text=True,
                              capture_output=True, env={**self.environment, **settings})

    def command(self, *arguments: str, body: str = "", **settings: str) -> str:
        done = self.try_command(*arguments, body=body, **settings)
        if done.returncode != 0 or done.stderr:
            raise Failure(f"objctl {arguments}: status {done.returncode}: {done.stderr}")
        return done.stdout
