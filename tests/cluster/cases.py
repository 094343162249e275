"""The tests, in the order in which they run. Each leaves the cluster whole."""

import contextlib
import fcntl
import io
import json
import os
import signal
import struct
import subprocess
import tarfile
import threading
import time
from functools import partial
from typing import Callable, Iterator

from gateway import Gateway, Site
from load import LARGE, Load, batch, check_equal, md5, together
from programs import OBJCTL, Failure
from volume import VOLUME_OPTIONS, Host, Volume, wait_until

WRITER_BYTE = 2


class Cluster:
    def __init__(self, volume: Volume) -> None:
        self.volume = volume
        self.gateways = [Gateway(), Gateway()]
        self.one, self.two = self.gateways
        together(Host.mount, self.gateways)
        for gateway in self.gateways:  # the first makes the store, as docs/cluster.md asks
            gateway.serve()
        self.sites = [gateway.site for gateway in self.gateways]
        self.a, self.b = self.sites

    def mend(self) -> None:
        """After a test that failed halfway."""
        self.volume.start()
        for gateway in self.gateways:
            if gateway.server.poll() is None:
                gateway.die()
            gateway.start()


CASES: list[Callable[[Cluster], None]] = []
case = CASES.append


def check_refused(gateway: Gateway, reason: str, *arguments: str, **settings: str) -> None:
    done = gateway.try_command(*arguments, **settings)
    if done.returncode == 0 or reason not in done.stderr:
        raise Failure(f"objctl {arguments}: status {done.returncode}: {done.stderr}")


def check_sound(gateway: Gateway, bucket: str) -> None:
    """The files, their checksums and this host's index all agree."""
    gateway.command("verify", "-q", bucket)
    report = json.loads(gateway.command("reconcile", "--json", "--dry-run", bucket))
    check_equal([report[count] for count in ("added", "changed", "removed", "damaged")], [0] * 4)


@case
def a_network_filesystem_is_refused_without_shared_mode(c: Cluster) -> None:
    for command in ["list"], ["put", "default/key"], ["serve", "--fcgi", "127.0.0.1:0"]:
        check_refused(c.one, "network filesystem (fuse.glusterfs)", *command, OBJECTS_SHARED="0")
    check_refused(c.one, "the indexes cannot be kept on a network filesystem", "list",
                  OBJECTS_INDEX_DIR=f"{c.one.mount_point}/new/index")


@case
def a_write_is_at_once_read_and_listed_through_the_other(c: Cluster) -> None:
    def work(bucket: str) -> None:
        c.a.create(bucket, pack_below="4K" if bucket == "seen-packed" else "0")
        for turn, size in enumerate([10, 10, LARGE, 10, 3_000_000]):
            writer, reader = c.sites[turn % 2], c.sites[1 - turn % 2]
            body = os.urandom(size)
            writer.expect(201, "PUT", f"{bucket}/d/key", body, {"x-amz-meta-turn": str(turn)})
            reply = reader.expect(200, "GET", f"{bucket}/d/key")
            check_equal((md5(reply.body), reply.headers["x-amz-meta-turn"]), (md5(body), str(turn)))
            check_equal(reader.listing(bucket), {"d/key": md5(body)})
        c.one.command("put", "-q", f"{bucket}/d/key/below", body="by command")
        check_equal(c.two.command("get", f"{bucket}/d/key/below"), "by command")
        c.b.expect(204, "DELETE", f"{bucket}/d/key")
        c.a.expect(404, "GET", f"{bucket}/d/key")
        check_equal(c.a.listing(bucket), {"d/key/below": md5(b"by command")})

    together(work, ["seen-plain", "seen-packed"])


@case
def what_changes_in_place_is_not_read_from_a_cache(c: Cluster) -> None:
    c.a.create("cached")
    for letter in "abc":
        c.b.expect(200, "POST", "cached/key?append&pending", letter.encode() * 9000)
        check_equal(c.one.command("get", "cached/key"), letter * 9000)
        check_equal(c.one.command("list", "cached").count("key"), 1 + "abc".index(letter))
        c.b.expect(200, "POST", "cached/key?append&abort")
        c.b.put(f"cached/key-{letter}", b"")


@case
def the_log_is_not_written_with_direct_io(c: Cluster) -> None:
    """FUSE answers a failed write of that kind by truncating the file."""
    c.a.create("indirect")
    c.a.put("indirect/key", b"body")
    flags = [flags for path, flags in c.one.open_files() if "/indirect/.objctl/log/" in path]
    check_equal({each & os.O_DIRECT for each in flags if each & os.O_RDWR}, {0})


@case
def an_upload_spreads_its_parts_over_both(c: Cluster) -> None:
    c.a.create("parts")
    upload = c.a.expect(201, "POST", "parts/whole?uploads").json()["upload_id"]
    path = f"parts/whole?upload_id={upload}"
    parts = [os.urandom(size) for size in (1_500_000, 200_000, 10, 300_000)]
    together(lambda n: c.sites[n % 2].put(f"{path}&part_number={n + 1}", parts[n]), range(4))
    check_equal(len(c.b.expect(200, "GET", path).json()["parts"]), 4)
    c.b.expect(201, "POST", path, {})
    check_equal(md5(c.a.get("parts/whole")), md5(b"".join(parts)))
    c.a.expect(404, "PUT", f"{path}&part_number=5", b"late")


@case
def users_policies_settings_and_safe_mode_apply_to_both(c: Cluster) -> None:
    c.a.create("rules")
    c.b.put("rules/key", b"one")
    token = json.loads(c.one.command("user", "add", "--json", "ann"))["token"]
    c.b.expect(403, "GET", "rules/key", token=token)
    c.a.expect(204, "PUT", "rules?policy", {"Version": "2012-10-17", "Statement": [{
        "Effect": "Allow", "Principal": {"AWS": "ann"}, "Action": "s3:GetObject",
        "Resource": "arn:aws:s3:::rules/*"}]})
    c.b.expect(200, "GET", "rules/key", token=token)
    c.one.command("user", "remove", "-q", "ann")
    c.b.expect(401, "GET", "rules/key", token=token)

    c.b.expect(401, "GET", "rules/key", token="")
    c.a.expect(200, "PATCH", "buckets/rules", {"access": "public", "versioning": "enabled"})
    c.b.expect(200, "GET", "rules/key", token="")
    ids = [site.expect(201, "PUT", "rules/key", b"more").json()["version_id"]
           for site in (c.b, c.a, c.b)]
    versions = c.a.expect(200, "GET", "rules?versions").json()["versions"]
    check_equal([version["version_id"] for version in versions], [*reversed(ids), "null"])

    c.one.command("safe-mode", "-q", "on")
    c.b.expect(503, "PUT", "rules/key", b"refused")
    c.two.command("safe-mode", "-q", "off")
    c.a.put("rules/key", b"taken")


@case
def racing_conditions_have_one_winner(c: Cluster) -> None:
    def race(won: int, lost: int, method: str, path: str, headers: dict[str, str]) -> bytes:
        statuses = together(lambda n: c.sites[n % 2].request(method, path, b"%d" % n,
                                                             headers).status, range(6))
        check_equal(sorted(statuses), [won] + [lost] * 5)
        return b"%d" % statuses.index(won)

    def work(bucket: str) -> None:
        c.a.create(bucket, pack_below="4K" if bucket == "race-packed" else "0")
        log = b""
        for turn in range(3):
            path = f"{bucket}/key{turn}"
            c.a.put(f"{path}-old", b"old")
            winner = race(201, 412, "PUT", path, {"If-None-Match": "*"})
            check_equal(c.b.get(path), winner)
            winner = race(201, 412, "PUT", f"{path}-old", {"If-Match": f'"{md5(b"old")}"'})
            check_equal(c.a.get(f"{path}-old"), winner)
            log += race(200, 409, "POST", f"{bucket}/log?append&position={turn}", {})
        check_equal([site.get(f"{bucket}/log") for site in c.sites], [log, log])

    together(work, ["race-plain", "race-packed"])
    added = together(lambda n: c.gateways[n % 2].try_command("user", "add", "bob").returncode,
                     range(4))
    check_equal(added.count(0), 1)


@case
def a_bucket_that_both_make_at_once_is_one_bucket(c: Cluster) -> None:
    def make_and_write(bucket: str, settings: list[str], number: int) -> bool:
        made = c.gateways[number % 2].try_command("bucket", "create", bucket, *settings)
        c.sites[number % 2].put(f"{bucket}/key{number}", b"")
        return made.returncode == 0

    for bucket, settings in ("both-plain", []), ("both-packed", ["pack_below=1K"]):
        check_equal(sum(together(partial(make_and_write, bucket, settings), range(4))), 1)
        check_equal([len(site.listing(bucket)) for site in c.sites], [4, 4])


def while_reading(readers: list[Callable[[], None]], writers: list[Callable[[], None]]) -> None:
    done = threading.Event()

    def keep_reading(read: Callable[[], None]) -> None:
        read()
        while not done.is_set():
            read()

    def write_all(_: object) -> None:
        try:
            together(lambda write: write(), writers)
        finally:
            done.set()

    together(lambda read: keep_reading(read) if read else write_all(None), [*readers, None])


@case
def batches_stay_atomic(c: Cluster) -> None:
    keys = [f"key{number}" for number in range(6)]

    def write(site: Site, turns: range) -> None:
        for turn in turns:
            site.expect(200, "POST", "batches?batch", batch({key: b"%d" % turn for key in keys}))

    def read_listing(site: Site) -> None:
        etags = site.listing("batches")
        check_equal((list(etags), len(set(etags.values()))), (keys, 1))

    def read_in_order() -> None:
        first, last = int(c.b.get("batches/key0")), int(c.b.get("batches/key5"))
        check_equal(last, max(first, last))

    c.a.create("batches")
    write(c.a, range(1))
    while_reading([read_in_order, lambda: read_listing(c.b)], [lambda: write(c.a, range(1, 6))])
    while_reading([lambda: read_listing(c.a), lambda: read_listing(c.b)],
                  [lambda: write(c.a, range(10, 14)), lambda: write(c.b, range(20, 24))])


@case
def an_object_that_is_being_replaced_is_read_whole(c: Cluster) -> None:
    def write(turns: range) -> None:
        for turn in turns:
            c.a.expect(201, "PUT", "hot/key", b"%04d" % turn * 500, {"x-amz-meta-turn": str(turn)})

    def read() -> None:
        reply = c.b.expect(200, "GET", "hot/key")
        check_equal(reply.body, b"%04d" % int(reply.headers["x-amz-meta-turn"]) * 500)
        check_equal(reply.headers["ETag"], f'"{md5(reply.body)}"')

    c.a.create("hot")
    write(range(1))
    while_reading([read] * 3, [lambda: write(range(1, 20)), lambda: write(range(20, 40))])


@case
def an_index_outlives_compaction_and_a_new_bucket_elsewhere(c: Cluster) -> None:
    c.a.create("tablets", pack_below="64K")
    c.a.expect(200, "POST", "tablets?batch", batch({"kept": b"kept", "gone": b"x" * 50_000}))
    check_equal(len(c.b.listing("tablets")), 2)
    c.a.expect(204, "DELETE", "tablets/gone")
    report = c.one.command("gc", "--json", "tablets", SHARED_LOG_SECS="0").splitlines()[-1]
    check_equal(json.loads(report)["tablets"], 1)
    check_equal(c.b.get("tablets/kept"), b"kept")
    check_equal(c.b.listing("tablets"), {"kept": md5(b"kept")})

    c.a.expect(204, "DELETE", "tablets/kept")
    c.a.expect(204, "DELETE", "buckets/tablets")
    c.a.create("tablets")
    c.a.put("tablets/new", b"new")
    check_equal(c.b.listing("tablets"), {"new": md5(b"new")})


@case
def an_export_is_one_instant_and_the_feed_one_order(c: Cluster) -> None:
    # The export stalls in the first object, which is more than a pipe holds.
    bodies = {"a": os.urandom(3_000_000), "b": b"old", "c": b"moved"}
    c.a.create("backup")
    for turn, (key, body) in enumerate(bodies.items()):
        c.sites[turn % 2].put(f"backup/{key}", body)
    with subprocess.Popen([*c.one.inside, OBJCTL, "export", "-q", "backup"],
                          env=c.one.environment, stdout=subprocess.PIPE) as export:
        assert export.stdout
        archive = export.stdout.read(100_000)
        c.b.put("backup/b", b"new")
        c.b.expect(200, "PATCH", "backup/c", {"key": "d"})
        archive += export.stdout.read()
    check_equal(export.returncode, 0)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        found = {entry.name: md5(archive[entry.offset_data:][:entry.size])
                 for entry in tar if ".objctl" not in entry.name and entry.isfile()}
    check_equal(found, {f"backup/{key}": md5(body) for key, body in bodies.items()})
    feeds = [gateway.command("events", "backup") for gateway in c.gateways]
    check_equal(feeds[0], feeds[1])
    check_equal(sorted(json.loads(line)["key"] for line in feeds[0].splitlines()), list("abbccd"))


def is_writing(observer: Host, bucket: str) -> bool:
    """Whether anybody has the bucket's writer lock."""
    with (observer.mount_point / "store" / bucket / ".objctl/lock").open() as lock:
        asked = struct.pack("hhqqi4x", fcntl.F_WRLCK, 0, WRITER_BYTE, 1, 0)
        return struct.unpack_from("h", fcntl.fcntl(lock, fcntl.F_OFD_GETLK, asked)) != (
            fcntl.F_UNLCK,)


@contextlib.contextmanager
def frozen_in_a_write(gateway: Gateway, observer: Host, bucket: str) -> Iterator[None]:
    """Stops its server while that has logged a group's records, but not finished with them."""
    def is_frozen_so() -> bool:
        gateway.send(signal.SIGSTOP)
        if is_unfinished(observer, bucket) and is_writing(observer, bucket):
            return True
        gateway.send(signal.SIGCONT)
        return False

    wait_until("the gateway is caught in a write", is_frozen_so)
    try:
        yield
    finally:
        if gateway.server.poll() is None:
            gateway.send(signal.SIGCONT)


def is_unfinished(observer: Host, bucket: str) -> bool:
    """Whether a record follows the end that the state gives; see docs/format.md."""
    private = observer.mount_point / "store" / bucket / ".objctl"
    with (private / "state").open("rb", buffering=0) as state:
        fcntl.fcntl(state, fcntl.F_SETFL, os.O_DIRECT)
        first, salt, offset = struct.unpack_from("<3Q", state.read(256), 48)
    return (private / f"log/{first:016x}-{salt:016x}").stat().st_size > offset


@case
def a_gateway_dies_with_its_mount_under_load(c: Cluster) -> None:
    balancer = Site(*c.gateways)
    c.a.create("death", pack_below="1K")
    with Load("death", c.a, c.b) as load:
        load.await_writes(c.a, c.b, count=4)
        c.one.die()
        load.await_writes(c.b)
        # The first request for the dead one's buckets may fail. nginx then avoids it for 10 s.
        began = time.monotonic()
        statuses = [balancer.request("GET", f"buckets-{n}").status for n in range(20)]
        check_equal(statuses.count(404) >= 19 - (time.monotonic() - began) // 10, True)
        c.one.start()
        load.await_writes(c.a, c.b)
    check_equal(load.failures(c.b), [])
    together(load.check, c.sites)
    check_sound(c.one, "death")


@case
def another_gateway_finishes_what_a_dead_one_logged(c: Cluster) -> None:
    c.b.create("midway")
    with Load("midway", c.a) as load:
        load.await_writes(c.a)
        with frozen_in_a_write(c.one, c.two, "midway"):
            c.one.die()
    load.check(c.b)
    check_equal(is_unfinished(c.two, "midway"), False)
    c.one.start()
    check_sound(c.one, "midway")


@case
def a_brick_dies_under_load(c: Cluster) -> None:
    c.a.create("brick", pack_below="1K")
    with Load("brick", c.a, c.b) as load:
        load.await_writes(c.a, c.b)
        c.volume.kill_brick(0)
        load.await_writes(c.a, c.b, count=3)
        c.volume.start()
        together(Host.await_bricks, c.gateways)
        load.await_writes(c.a, c.b)
    check_equal([load.failures(site) for site in c.sites], [[], []])
    together(load.check, c.sites)
    check_sound(c.two, "brick")


@case
def two_bricks_die_under_load_and_return(c: Cluster) -> None:
    c.a.create("quorum", pack_below="64K")
    with Load("quorum", c.a, c.b) as load:
        load.await_writes(c.a, c.b)
        with frozen_in_a_write(c.one, c.two, "quorum"):
            together(c.volume.kill_brick, [0, 1])
        wait_until("both gateways fail", lambda: all(map(load.failures, c.sites)))
        c.volume.start()
        together(Host.await_bricks, c.gateways)
        load.await_writes(c.a, c.b)
    together(load.check, c.sites)
    check_sound(c.two, "quorum")


@case
def a_gateway_that_lost_its_locks_cannot_write(c: Cluster) -> None:
    c.b.create("fenced")
    with Load("fenced", c.a) as load:
        load.await_writes(c.a)
        with frozen_in_a_write(c.one, c.two, "fenced"):
            load.stopping.set()
            c.one.cut_connections()
            keys = {writer: list(writer.outcomes[-1][0]) for writer in load.writers}
            c.b.expect(200, "POST", "fenced?batch",
                       batch({key: b"newer" for each in keys.values() for key in each}))
            c.one.await_bricks()
    # A request that had yet to open the bucket takes new locks, and rightly succeeds.
    newer = {key: b"newer" for writer in keys if writer.failures for key in keys[writer]}
    check_equal(newer != {}, True)
    c.a.put("fenced/after", b"it goes on")
    for site in c.sites:
        check_equal(together(lambda key: site.get(f"fenced/{key}"), newer), list(newer.values()))
    check_sound(c.one, "fenced")


@case
def every_brick_loses_power_while_the_gateways_live_on(c: Cluster) -> None:
    c.a.create("power", pack_below="1K")
    with Load("power", c.a, c.b) as load:
        load.await_writes(c.a, c.b)
        c.volume.cut_power()
        together(Host.await_bricks, c.gateways)
        load.await_writes(c.a, c.b)
    together(load.check, c.sites)
    check_sound(c.one, "power")


@case
def a_new_gateway_joins_with_an_empty_index(c: Cluster) -> None:
    bodies = {"packed": b"small", "d/plain": b"x" * 2000, "d/plain/hashed": b"y" * 2000, "e/": b""}
    c.a.create("joined", pack_below="1K")
    for turn, (key, body) in enumerate({"deleted": b"gone", **bodies}.items()):
        c.sites[turn % 2].put(f"joined/{key}", body)
    c.b.expect(204, "DELETE", "joined/deleted")
    newcomer = Gateway()
    newcomer.start()
    check_equal(newcomer.site.listing("joined"), {key: md5(body) for key, body in bodies.items()})
    for bucket in c.a.expect(200, "GET", "buckets").json()["buckets"]:
        check_equal(newcomer.site.listing(bucket["name"]), c.a.listing(bucket["name"]))
    newcomer.site.put("joined/packed", b"from the newcomer")
    check_equal(c.a.get("joined/packed"), b"from the newcomer")
    newcomer.die()


@case
def a_volume_or_mount_that_caches_is_refused(c: Cluster) -> None:
    host = Gateway()
    host.mount(options=[])
    check_refused(host, "attribute-timeout=0,entry-timeout=0", "list")
    host.kill_mount()
    c.volume.configure({"performance.write-behind": "on", "client.strict-locks": "off"})
    try:
        host.mount()
        check_refused(host, "performance.write-behind off client.strict-locks on", "list")
    finally:
        c.volume.configure(VOLUME_OPTIONS)
