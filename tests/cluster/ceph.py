"""A CephFS with one of each daemon, gateways on default ceph-fuse mounts of it, and their tests.

All of it lives in the namespaces that tests/cluster/run made, and ends with them.
"""

import shutil
import subprocess
import uuid
from typing import Callable, Optional, Sequence

from cases import check_refused, check_sound
from gateway import Gateway
from load import check_equal, together
from volume import SCRATCH, STORAGE, run, wait_until

HOME = SCRATCH / "ceph"
CONFIG = HOME / "ceph.conf"
MONITOR = f"[v2:{STORAGE}:3300]"
SETTINGS = {
    "mon_host": MONITOR,
    "ms_bind_msgr1": "false",
    "ms_mon_client_mode": "crc",
    **{f"auth_{party}_required": "none" for party in ("cluster", "service", "client")},
    "run_dir": HOME,
    "log_file": "/dev/null",
    "mon_cluster_log_file": "/dev/null",
    **{f"{daemon}_data": HOME / daemon for daemon in ("mon", "osd", "mds")},
    "mon_data_avail_crit": 1,
    "mon_allow_pool_size_one": "true",
    "osd_pool_default_size": 1,
    "osd_pool_default_pg_autoscale_mode": "off",
    "osd_crush_chooseleaf_type": 0,
    "osd_objectstore": "memstore",
}

processes: list[subprocess.Popen[bytes]] = []


def missing_program() -> Optional[str]:
    programs = "ceph", "ceph-mon", "ceph-osd", "ceph-mds", "ceph-fuse"
    return next((program for program in programs if not shutil.which(program)), None)


def ceph(*arguments: str) -> str:
    return run("ceph", "--conf", CONFIG, "--connect-timeout=60", *arguments)


def launch(*command: str) -> subprocess.Popen[bytes]:
    processes.append(subprocess.Popen([*command, "--conf", CONFIG, "-f"], stdin=subprocess.DEVNULL,
                                      stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
    return processes[-1]


def start() -> None:
    cluster, disk, monitors = str(uuid.uuid4()), str(uuid.uuid4()), HOME / "monmap"
    for daemon in "mon", "osd", "mds":
        (HOME / daemon).mkdir(parents=True)
    lines = [f"{name} = {value}" for name, value in SETTINGS.items()]
    lines += [f"[{daemon}]\npublic_addr = {STORAGE}" for daemon in ("osd", "mds")]
    CONFIG.write_text("\n".join(["[global]", f"fsid = {cluster}", *lines, ""]))
    run("monmaptool", "--create", "--fsid", cluster, "--addv", "a", MONITOR, monitors)
    run("ceph-mon", "--conf", CONFIG, "--id=a", "--mkfs", "--monmap", monitors)
    launch("ceph-mon", "--id=a")
    ceph("osd", "new", disk)
    run("ceph-osd", "--conf", CONFIG, "--id=0", "--mkfs", "--osd-uuid", disk)
    launch("ceph-osd", "--id=0")
    for pool in "metadata", "data":
        ceph("osd", "pool", "create", pool, "4")
    ceph("fs", "new", "objects", "metadata", "data")
    launch("ceph-mds", "--id=a")
    wait_until("CephFS is up", lambda: "up:active" in ceph("mds", "stat"))


def stop() -> None:
    while processes:
        processes[-1].kill()
        processes.pop().wait()


class CephGateway(Gateway):
    def mount(self, options: Sequence[str] = ()) -> None:
        self.client = launch(*self.inside, "ceph-fuse", *options, str(self.mount_point))
        wait_until(f"{self.name} has mounted CephFS", self.mount_point.is_mount)

    def serve(self) -> None:
        super().serve()
        processes.append(self.server)


class CephCluster:
    def __init__(self) -> None:
        start()
        self.gateways = [CephGateway(), CephGateway()]
        self.one, self.two = self.gateways
        for gateway in self.gateways:
            gateway.start()

    def mend(self) -> None:
        """No test here breaks anything."""


CASES: list[Callable[[CephCluster], None]] = []
case = CASES.append


@case
def cephfs_is_refused_without_shared_mode(c: CephCluster) -> None:
    check_refused(c.one, "network filesystem (fuse.ceph-fuse)", "list", OBJECTS_SHARED="0")


@case
def cephfs_keeps_every_append_of_two_hosts(c: CephCluster) -> None:
    def by_command(gateway: Gateway, key: str, line: str) -> None:
        gateway.command("append", "-q", key, body=line)

    def by_server(gateway: Gateway, key: str, line: str) -> None:
        gateway.site.expect(200, "POST", f"{key}?append", line.encode())

    def lines_of(gateway: Gateway) -> list[str]:
        return [f"{gateway.name} {number}\n" for number in range(20)]

    # By command first, while no server holds the bucket, so that each one recovers it.
    c.one.command("bucket", "create", "-q", "appends")
    for append in by_command, by_server:
        key = f"appends/{append.__name__}"
        together(lambda host: [append(host, key, line) for line in lines_of(host)], c.gateways)
        for gateway in c.gateways:
            check_equal(sorted(gateway.command("get", key).splitlines(keepends=True)),
                        sorted(lines_of(c.one) + lines_of(c.two)))
    check_sound(c.two, "appends")


@case
def cephfs_shows_each_write_to_the_other_host_at_once(c: CephCluster) -> None:
    for bucket, pack_below in ("plain", "0"), ("packed", "4K"):
        c.one.site.create(bucket, pack_below=pack_below)
        for turn in range(6):
            writer, reader = c.gateways[turn % 2].site, c.gateways[1 - turn % 2].site
            writer.put(f"{bucket}/key{turn % 3}", str(turn).encode())
            check_equal(reader.get(f"{bucket}/key{turn % 3}"), str(turn).encode())
            check_equal(reader.listing(bucket), writer.listing(bucket))
        check_sound(c.two, bucket)


@case
def cephfs_sees_no_deadlock_between_the_threads_of_two_hosts(c: CephCluster) -> None:
    """Each server holds one of two locks while another of its threads waits for the other."""
    def work(number: int) -> None:
        site = c.gateways[number % 2].site
        for turn in range(10):
            if number < 4:
                site.put(f"busy/{number}-{turn}", b"body")
            else:
                site.expect(200, "POST", "_admin/gc?bucket=busy")

    c.one.site.create("busy")
    together(work, range(6))
    check_equal(len(c.two.site.listing("busy")), 40)


@case
def cephfs_takes_no_key_for_a_snapshot(c: CephCluster) -> None:
    c.one.site.create("snapshots")
    c.one.site.put("snapshots/d/.snap/name/key", b"body")
    check_equal(c.two.site.get("snapshots/d/.snap/name/key"), b"body")
    check_equal(list((c.two.data_dir / "snapshots").glob("d/.snap/*")), [])
