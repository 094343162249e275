"""Writers that go on through a failure, and remember what was acknowledged."""

import hashlib
import itertools
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Callable, Iterable, Optional, TypeVar

from gateway import Reply, Site
from programs import Failure
from volume import wait_until

Item = TypeVar("Item")
Result = TypeVar("Result")
Contents = dict[str, Optional[bytes]]

# More than goes into the log.
LARGE = 70_000


def together(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(work, items))


def check_equal(actual: object, expected: object) -> None:
    if actual != expected:
        raise Failure(f"got {str(actual)[:600]}, expected {str(expected)[:600]}")


def md5(body: bytes) -> str:
    return hashlib.md5(body).hexdigest()


def batch(bodies: Contents) -> bytes:
    return "\n".join(json.dumps({"op": "delete", "key": key} if body is None else
                                {"op": "put", "key": key, "data": body.decode()})
                     for key, body in bodies.items()).encode()


class Writer(threading.Thread):
    """Changes a few keys at a time. After a failure it leaves them alone, and takes new ones."""

    def __init__(self, site: Site, bucket: str, number: int, stopping: threading.Event) -> None:
        super().__init__(daemon=True)
        self.site, self.bucket, self.number, self.stopping = site, bucket, number, stopping
        self.acknowledged = 0
        self.failures: list[str] = []
        # For each set of keys, the contents that it may have.
        self.outcomes: list[list[Contents]] = []

    def change(self, keys: list[str], now: Contents,
               chance: random.Random) -> tuple[Contents, Reply]:
        key = chance.choice(keys)
        path = f"{self.bucket}/{key}"
        body = chance.randbytes(chance.choice([40, 40, 2000, LARGE // 2])).hex().encode()
        kind = chance.choice(["put", "put", "append", "delete", "batch"])
        if kind == "put":
            return {key: body}, self.site.request("PUT", path, body)
        if kind == "append":
            return ({key: (now[key] or b"") + body},
                    self.site.request("POST", f"{path}?append", body))
        if kind == "delete":
            return {key: None}, self.site.request("DELETE", path)
        bodies: Contents = {key: body[:100] for key in keys}
        return bodies, self.site.request("POST", f"{self.bucket}?batch", batch(bodies))

    def run(self) -> None:
        chance = random.Random(self.number)
        for turn in itertools.count():
            keys = [f"w{self.number}/{turn}-{letter}" for letter in "abc"]
            now: Contents = dict.fromkeys(keys)
            self.outcomes.append([now])
            for _ in range(6):
                if self.stopping.is_set():
                    return
                changes, reply = self.change(keys, now, chance)
                if reply.status // 100 != 2:
                    self.outcomes[-1].append({**now, **changes})
                    self.failures.append(f"{reply.status} {reply.body[:200]!r}")
                    time.sleep(0.3)
                    break
                now.update(changes)
                self.acknowledged += 1


class Load:
    def __init__(self, bucket: str, *sites: Site) -> None:
        self.bucket = bucket
        self.stopping = threading.Event()
        self.writers = [Writer(site, bucket, number, self.stopping)
                        for number, site in enumerate(sites * 3)]

    def __enter__(self) -> "Load":
        for writer in self.writers:
            writer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        for writer in self.writers:
            writer.join()

    def await_writes(self, *sites: Site, count: int = 2) -> None:
        """Until each writer of these sites has had that many more acknowledged."""
        goals = {writer: writer.acknowledged + count
                 for writer in self.writers if writer.site in sites}
        try:
            wait_until("writes go on",
                       lambda: all(writer.acknowledged >= goal for writer, goal in goals.items()))
        except Failure as failure:
            raise Failure([writer.failures[-1:] for writer in goals]) from failure

    def failures(self, site: Site) -> list[str]:
        return [text for writer in self.writers if writer.site is site for text in writer.failures]

    def check(self, site: Site) -> None:
        """All that was acknowledged is there and listed, with all or none of each other change."""
        def check_keys(outcomes: list[Contents]) -> dict[str, str]:
            replies = {key: site.request("GET", f"{self.bucket}/{key}") for key in outcomes[0]}
            found = {key: None if reply.status == 404 else reply.body
                     for key, reply in replies.items()}
            if found not in outcomes:
                raise Failure(f"{describe(found)} is none of {list(map(describe, outcomes))}")
            return {key: reply.headers["ETag"].strip('"')
                    for key, reply in replies.items() if reply.status == 200}

        # A listing first finishes what a dead writer left in the log.
        listed = site.listing(self.bucket)
        etags = together(check_keys, [each for writer in self.writers for each in writer.outcomes])
        check_equal(listed, {k: v for some in etags for k, v in some.items()})


def describe(contents: Contents) -> str:
    return str({key: body and (len(body), body[:120]) for key, body in contents.items()})
