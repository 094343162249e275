"""With a thousand clients stalled in one way or another, the rest are served."""

import resource
import socket
import time
from contextlib import ExitStack, closing, contextmanager
from typing import Callable, Iterator

from trial import KIB, MIB, Trial, require
from wire import Connection

MEMORY_MIB, SECONDS, THREADS = 640, 8, 2400
CLIENTS = 1000


def wait_until(holds: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 120
    while not holds():
        require(time.monotonic() < deadline, f"gave up waiting until {what}")
        time.sleep(0.02)


def under_way(trial: Trial) -> int:
    metrics = trial.anonymous("GET", "/metrics").expect(200).body
    return int(metrics.partition(b"\nobjctl_requests_in_flight ")[2].split()[0]) - 1


def stall(trial: Trial, start: bytes) -> Connection:
    return Connection(trial.site).send(start)


@contextmanager
def stalled(trial: Trial, starts: list[bytes]) -> Iterator[list[Connection]]:
    """Each client sends its start and falls silent. Once they have left, so has their work."""
    with ExitStack() as stack:
        yield [stack.enter_context(closing(stall(trial, start))) for start in starts]
    wait_until(lambda: under_way(trial) == 0, "the requests have ended")


def expect_service(trial: Trial) -> None:
    with closing(Connection(trial.site)) as newcomer:
        newcomer.native("PUT", "/box/served", b"text").expect(201)
        newcomer.s3("GET", "/box/served").expect(200, "text")
        newcomer.s3("GET", "/box").expect(200, "<Key>served</Key>")


def has_answer(connection: Connection) -> bool:
    connection.open().setblocking(False)
    try:
        connection.open().recv(1, socket.MSG_PEEK)
    except BlockingIOError:
        return False
    finally:
        connection.open().settimeout(connection.patience)
    return True


def check_stalled_in_headers(trial: Trial) -> None:
    head = trial.site.native("GET", "/box")
    with stalled(trial, [b"", head[:10], head[:-2], head[:-2] + b"x: " + b"v" * 15 * KIB]
                 * (CLIENTS // 4)) as clients:
        expect_service(trial)
        clients[2].send(head[-2:]).receive().expect(200)


def check_stalled_in_bodies(trial: Trial) -> None:
    site, form = trial.site, {"content-type": "multipart/form-data; boundary=b"}
    with stalled(trial, [
        site.native("PUT", "/box/finished", 2) + b"o",
        site.s3("PUT", "/box/dropped", MIB) + bytes(200 * KIB),
        site.native("POST", "/box?batch", MIB) + b'{"op":"put","key":"dropped","data":"',
        site.s3("POST", "/box?delete", MIB) + b"<Delete>",
        site.anonymous("POST", "/box", MIB, form) + b"--b\r\n",
    ] * (CLIENTS // 5)) as clients:
        wait_until(lambda: under_way(trial) == CLIENTS, "all are under way")
        expect_service(trial)
        clients[0].send(b"k").receive().expect(201)
    trial.native("GET", "/box/finished").expect(200, "ok")
    trial.native("GET", "/box/dropped").expect(404)


def check_stalled_without_credentials(trial: Trial) -> None:
    starts = [trial.site.anonymous("PUT", path, MIB) + b"x" for path in ("/v1/box/k", "/box/k")]
    with stalled(trial, starts * (CLIENTS // 2)) as clients:
        wait_until(lambda: all(map(has_answer, clients)), "all are refused")
        expect_service(trial)
        clients[0].receive().expect(401)
        clients[1].receive().expect(403)


def check_stalled_in_downloads(trial: Trial) -> None:
    trial.native("PUT", "/box/large", bytes(8 * MIB)).expect(201)
    starts = [trial.site.native("GET", "/box/large"), trial.site.s3("GET", "/box/large")]
    with stalled(trial, starts * (CLIENTS // 2)) as clients:
        wait_until(lambda: all(map(has_answer, clients)), "all have begun")
        expect_service(trial)
        require(clients[-1].receive().expect(200).body == bytes(8 * MIB), "the body is wrong")


def check_more_than_there_are_descriptors_for(trial: Trial) -> None:
    """A request that has a bucket to itself takes several times as many."""
    buckets = [f"own-{number}" for number in range(520)]
    for name in buckets:
        (trial.server.data_dir / name).mkdir()
    before = trial.responder.descriptors()
    with stalled(trial, [trial.site.native("PUT", f"/{name}/k", 2) + b"o"
                         for name in buckets]) as clients:
        wait_until(lambda: any(map(has_answer, clients)), "one is refused")
        wait_until(lambda: under_way(trial) + sum(map(has_answer, clients)) >= len(clients),
                   "each is under way or refused")
        refused = [client.receive() for client in clients if has_answer(client)]
        require(0 < len(refused) < len(clients) / 2, f"{len(refused)} were refused")
        for reply in refused:
            require(reply.expect(503, "overloaded").headers["retry-after"] == "1", "no Retry-After")
    wait_until(lambda: trial.responder.descriptors() < before + 1000, "idle buckets are closed")
    expect_service(trial)


def check_no_descriptor_midway(trial: Trial) -> None:
    (trial.server.data_dir / "unopened").mkdir()
    trial.native("GET", "/box").expect(200)  # so that nginx has a connection to the responder
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.prlimit(trial.responder.pid, resource.RLIMIT_NOFILE, (3, most))
    try:
        trial.native("GET", "/unopened").expect(503, "overloaded")
        trial.s3("GET", "/unopened").expect(503, "SlowDown")
    finally:
        resource.prlimit(trial.responder.pid, resource.RLIMIT_NOFILE, (most, most))
