"""A GlusterFS volume of three replicas, and hosts that mount it.

All of it lives in the namespaces that tests/cluster/run made, and ends with them.
"""

import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Union

from loop_disk import LoopDisk
from programs import Failure

SCRATCH = Path("/run/cluster")
NETWORK = "10.77.0"
STORAGE = f"{NETWORK}.1"
NAME = "objects"
BRICKS = 3
FCGI_PORT = 9001
PATIENCE = 120

# What docs/cluster.md asks for.
VOLUME_OPTIONS = {
    "performance.write-behind": "off",
    "performance.open-behind": "off",
    "performance.quick-read": "off",
    "performance.stat-prefetch": "off",
    "client.strict-locks": "on",
    "cluster.eager-lock": "off",
}
MOUNT_OPTIONS = ["--attribute-timeout=0", "--entry-timeout=0"]


def run(*command: Union[str, Path]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode != 0:
        raise Failure(f"{command}: status {done.returncode}: {done.stdout}{done.stderr}")
    return done.stdout


def wait_until(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"gave up waiting until {what}")
        time.sleep(0.05)


def gluster(*arguments: str) -> str:
    return run("gluster", "--mode=script", *arguments)


def isolate() -> None:
    """Hides the machine's own GlusterFS files, and makes the network."""
    for folder in "/run", "/var/lib/glusterd", "/var/log/glusterfs":
        run("mount", "-t", "tmpfs", "tmpfs", folder)
    SCRATCH.mkdir()
    run("hostname", "localhost")
    run("ip", "link", "set", "lo", "up")
    run("ip", "link", "add", "name", "switch", "type", "bridge")
    run("ip", "address", "add", f"{STORAGE}/24", "dev", "switch")
    run("ip", "link", "set", "switch", "up")


class Disk(LoopDisk):
    """Its image has no name, and so ends with this process."""

    def __init__(self, folder: Path) -> None:
        self.file = tempfile.TemporaryFile(dir=folder)
        self.file.truncate(4 << 30)
        self.image = Path(f"/proc/{os.getpid()}/fd/{self.file.fileno()}")
        self.path = SCRATCH / "disk"
        self.path.mkdir()
        run("mkfs.ext4", "-q", "-I", "512", self.image)
        self.mount()

    def mount(self) -> None:
        run("mount", "--no-canonicalize", "-t", "ext4", "-o", "loop", self.image, self.path)


class Volume:
    def __init__(self, image_folder: Path) -> None:
        self.disk = Disk(image_folder)
        self.bricks = [self.disk.path / f"brick{number}" for number in range(BRICKS)]
        run("glusterd")
        gluster("volume", "create", NAME, "replica", str(BRICKS),
                *(f"{STORAGE}:{brick}" for brick in self.bricks), "force")
        self.configure(VOLUME_OPTIONS)
        self.start()

    def configure(self, options: dict[str, str]) -> None:
        gluster("volume", "set", NAME, *(word for pair in options.items() for word in pair))

    def start(self) -> None:
        """Starts every brick that is not running."""
        gluster("volume", "start", NAME, "force")

    def kill_brick(self, number: int) -> None:
        record, = Path(f"/run/gluster/vols/{NAME}").glob(f"*-brick{number}.pid")
        pid = int(record.read_text())
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)  # as the first process, this one adopted it

    def cut_power(self) -> None:
        """Every brick loses what it had not synced, and all locks, and starts again."""
        self.disk.cut_power()
        for number in range(BRICKS):
            self.kill_brick(number)
        self.disk.restore_power()
        self.start()


class Host:
    """A network namespace with a GlusterFS client of its own."""

    count = 0

    def __init__(self) -> None:
        Host.count += 1
        self.name = f"host{Host.count}"
        self.address = f"{NETWORK}.{Host.count + 1}"
        self.folder = SCRATCH / self.name
        self.mount_point = self.folder / "mount"
        self.mount_point.mkdir(parents=True)
        self.inside = ["nsenter", f"--net=/run/netns/{self.name}"]
        run("ip", "netns", "add", self.name)
        run("ip", "link", "add", "name", self.name, "master", "switch", "up", "type", "veth",
            "peer", "name", "eth0", "netns", self.name)
        run(*self.inside, "ip", "address", "add", f"{self.address}/24", "dev", "eth0")
        for link in "lo", "eth0":
            run(*self.inside, "ip", "link", "set", link, "up")

    def mount(self, options: list[str] = MOUNT_OPTIONS) -> None:
        self.client = subprocess.Popen(
            [*self.inside, "glusterfs", "--no-daemon", f"--volfile-server={STORAGE}",
             f"--volfile-id={NAME}", f"--log-file={self.folder}/client.log", *options,
             self.mount_point], stdin=subprocess.DEVNULL)
        wait_until(f"{self.name} has mounted the volume", self.mount_point.is_mount)
        self.await_bricks()

    def connected_bricks(self) -> int:
        graph = self.mount_point / ".meta/graphs/active"
        try:
            return sum("connected = 1" in (client / "private").read_text()
                       for client in graph.glob(f"{NAME}-client-*"))
        except OSError:  # with too few, even the root is out of reach
            return 0

    def await_bricks(self) -> None:
        wait_until(f"{self.name} sees every brick", lambda: self.connected_bricks() == BRICKS)

    def kill_mount(self) -> None:
        """Whatever the client had not sent is lost."""
        self.client.kill()
        self.client.wait()
        run("umount", "--lazy", self.mount_point)

    def cut_connections(self) -> None:
        """The bricks drop this host's locks, as after a partition. Its client then reconnects."""
        run(*self.inside, "ss", "--kill", "--tcp", "not", "sport", f"= :{FCGI_PORT}")
