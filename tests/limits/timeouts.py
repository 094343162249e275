"""Which slow clients are cut off, and when. It takes as long as the longest timeout."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from stalls import has_answer, stall, under_way, wait_until
from trial import KIB, MIB, Trial, require

MEMORY_MIB, SECONDS, THREADS = 128, 10, 64
LARGE = 8 * MIB
DOWNLOAD_PAUSE = 300


def ends_after(trial: Trial, seconds: int, start: bytes, trickle: bytes = b"",
               refusal: str = "") -> None:
    """The client sends `start`, and then `trickle` every second."""
    began = time.monotonic()
    with closing(stall(trial, start)) as client:
        while not has_answer(client):
            require(time.monotonic() < began + 2 * seconds, f"still open: {start[:40]!r}")
            client.send(trickle)
            time.sleep(1)
        require(time.monotonic() > began + seconds - 1, f"ended early: {start[:40]!r}")
        if refusal:
            client.receive().expect(400, refusal)
        else:
            require(client.open().recv(1) == b"", f"answered: {start[:40]!r}")


def trickles_through(trial: Trial, start: bytes, piece: bytes, end: bytes, status: int) -> None:
    with closing(stall(trial, start)) as client:
        for _ in range(7):
            time.sleep(10)
            client.send(piece)
        client.send(end).receive().expect(status)


def download(trial: Trial, rate: int) -> int:
    """Reads at this rate for longer than a pause may last, then all the rest."""
    with closing(stall(trial, trial.site.native("GET", "/box/large", 0, {"connection": "close"}))
                 ) as client, client.open().makefile("rb") as stream:
        size = 0
        for _ in range(DOWNLOAD_PAUSE + 20):
            size += len(stream.read(rate))
            time.sleep(1)
        try:
            return size + len(stream.read())
        except ConnectionResetError:
            return size


def check_timeouts(trial: Trial) -> None:
    site, form = trial.site, {"content-type": "multipart/form-data; boundary=b"}
    slow = "30 seconds, and one more for each KiB"
    field = b'--b\r\nContent-Disposition: form-data; name="%s"\r\n\r\n'
    form_start = field % b"key" + b"slow\r\n" + field % b"file"
    trial.native("PUT", "/box/large", bytes(LARGE)).expect(201)
    with ThreadPoolExecutor(32) as pool:
        paused, steady = pool.submit(download, trial, 0), pool.submit(download, trial, 2 * KIB)
        for job in [
            pool.submit(ends_after, trial, 30, b""),
            pool.submit(ends_after, trial, 30, b"GET / HTTP/1.1\r\nx: ", b"v"),
            pool.submit(ends_after, trial, 30, site.native("PUT", "/box/k", 2) + b"o"),
            pool.submit(ends_after, trial, 30, site.native("PUT", "/box?tags", MIB), b" ", slow),
            pool.submit(ends_after, trial, 30, site.native("PUT", "/box?policy", KIB), b" ", slow),
            pool.submit(ends_after, trial, 30, site.native("PUT", "/box?cors", MIB), b" ", slow),
            pool.submit(ends_after, trial, 30, site.s3("POST", "/box?delete", MIB), b" ", slow),
            pool.submit(ends_after, trial, 30, site.anonymous("POST", "/box", MIB, form),
                        b" ", slow),
            pool.submit(trickles_through, trial, site.native("PUT", "/box/k", 7), b"x", b"", 201),
            pool.submit(trickles_through, trial, site.s3("PUT", "/box/k", 7), b"x", b"", 200),
            pool.submit(trickles_through, trial,
                        site.s3("POST", "/box", len(form_start) + 14, form) + form_start,
                        b"x", b"\r\n--b--", 204),
            pool.submit(trickles_through, trial, site.native("PUT", "/box?tags", 70 * KIB + 11),
                        b" " * 10 * KIB, b'{"tags":{}}', 200),
        ]:
            job.result()
    require(paused.result() < LARGE, "a download that was not read stayed open")
    require(steady.result() > LARGE, "a download that made progress was cut off")
    trial.close()
    wait_until(lambda: under_way(trial) == 0, "the requests have ended")
