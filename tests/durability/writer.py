"""A writer that makes random changes to keys of its own, and knows what they must hold."""

import hashlib
import json
import random
import threading
from dataclasses import dataclass, field, replace
from typing import Callable, Optional, Union

from front_ends import CommandLine, Http, Killed, batch_lines
from programs import Client, Failure

FrontEnd = Union[CommandLine, Http]

# Writers share folders, which come and go. Some keys can have no natural path.
KEYS = ["{}", "{}/a", "{}/a/b", "{}//a", ".objctl/{}", "{}-" + "é" * 130, "{}.txt", "{}.bin",
        "shared/{}", "shared/deep/{}", "shared/deep/er/{}", "other/{}"]
# Bodies under 64 KiB travel in the log; larger ones are staged.
SIZES = [(0, 0), (1, 300), (1, 300), (300, 20_000), (300, 20_000), (65_530, 65_540),
         (70_000, 400_000)]


def md5(body: bytes) -> str:
    return hashlib.md5(body).hexdigest()


@dataclass(frozen=True)
class Stored:
    body: bytes
    label: Optional[str]  # user metadata that names the write
    pending: int = 0
    md5_etag: bool = False


@dataclass(frozen=True)
class Upload:
    key: str
    id: str
    label: str
    parts: dict[int, bytes]


@dataclass(frozen=True)
class State:
    objects: dict[str, Stored] = field(default_factory=dict)
    upload: Optional[Upload] = None

    def setting(self, changes: dict[str, Optional[Stored]]) -> "State":
        merged = dict([*self.objects.items(), *changes.items()])
        return replace(self, objects={key: value for key, value in merged.items() if value})


class Writer:
    def __init__(self, name: str, bucket: str, seed: int) -> None:
        self.name = name
        self.bucket = bucket
        self.keys = [pattern.format(name) for pattern in KEYS]
        self.chance = random.Random(f"{seed} {name}")
        self.state = State()
        self.in_doubt: Optional[State] = None  # what an unacknowledged change would leave
        self.history: list[str] = []
        self.acknowledged = 0
        self.failure: Optional[Exception] = None
        self.crashing = threading.Event()

    def write(self, front: FrontEnd, crashing: threading.Event) -> None:
        """Makes changes until `crashing` is set, or one is not acknowledged."""
        self.crashing = crashing
        steps = [self.put, self.put, self.put, self.delete, self.copy, self.move, self.append,
                 self.append, self.abort_append, self.upload, self.upload, self.batch, self.collect]
        try:
            while not self.crashing.is_set():
                self.chance.choice(steps)(front, self.chance.choice(self.keys))
        except Killed:
            pass
        except Exception as error:
            if not self.crashing.is_set():
                self.failure = error

    def attempt(self, after: State, change: Callable[..., None], *arguments: object) -> None:
        brief = [len(item) if isinstance(item, bytes) else item for item in arguments]
        self.history.append(f"{change.__qualname__}{brief}")
        self.in_doubt = after
        change(*arguments)
        # A machine without power answers nobody, whatever its processes still manage to say.
        if not self.crashing.is_set():
            self.state, self.in_doubt = after, None
            self.acknowledged += 1

    def new_body(self) -> bytes:
        return self.chance.randbytes(self.chance.randint(*self.chance.choice(SIZES)))

    def new_label(self) -> str:
        return f"{self.name}-{len(self.history)}"

    def put(self, front: FrontEnd, key: str) -> None:
        new = Stored(self.new_body(), self.new_label(), md5_etag=True)
        self.attempt(self.state.setting({key: new}), front.put, key, new.body, new.label)

    def delete(self, front: FrontEnd, key: str) -> None:
        if key in self.state.objects:
            self.attempt(self.state.setting({key: None}), front.delete, key)

    def copy(self, front: FrontEnd, key: str) -> None:
        old, to = self.state.objects.get(key), self.chance.choice(self.keys)
        if old and not old.pending and to != key:
            self.attempt(self.state.setting({to: old}), front.copy, key, to)

    def move(self, front: FrontEnd, key: str) -> None:
        old, to = self.state.objects.get(key), self.chance.choice(self.keys)
        if old and not old.pending and to != key:
            self.attempt(self.state.setting({key: None, to: old}), front.move, key, to)

    def batch(self, front: FrontEnd, _: str) -> None:
        label = self.new_label()
        bodies = {key: self.new_body() if self.chance.random() < 0.7 else None
                  for key in self.chance.sample(self.keys, self.chance.randint(2, 4))}
        after = self.state.setting({key: None if body is None else Stored(body, label, 0, True)
                                    for key, body in bodies.items()})
        self.attempt(after, front.batch, batch_lines(bodies, label))

    def collect(self, front: FrontEnd, _: str) -> None:
        """gc takes a checkpoint and compacts, so crashes come during and just after those."""
        if self.chance.random() < 0.3:
            self.history.append("gc")
            front.collect()

    def append(self, front: FrontEnd, key: str) -> None:
        old = self.state.objects.get(key, Stored(b"", None))
        body = self.new_body() + b"\n"
        pending = key in self.state.objects and self.chance.random() < 0.4
        new = Stored(old.body + body, old.label, old.pending + len(body) if pending else 0)
        self.attempt(self.state.setting({key: new}), front.append, key, body, pending)

    def abort_append(self, front: FrontEnd, _: str) -> None:
        for key, old in self.state.objects.items():
            if old.pending:
                new = Stored(old.body[:-old.pending], old.label)
                return self.attempt(self.state.setting({key: new}), front.abort_append, key)

    def upload(self, front: FrontEnd, key: str) -> None:
        upload = self.state.upload
        if not upload:
            label = self.new_label()
            upload = Upload(key, front.create_upload(key, label), label, {})
            if not self.crashing.is_set():
                self.state = replace(self.state, upload=upload)
        elif len(upload.parts) < 3:
            number, body = self.chance.randint(1, 4), self.new_body()
            after = replace(upload, parts={**upload.parts, number: body})
            self.attempt(replace(self.state, upload=after), front.put_part, upload.key, upload.id,
                         number, body)
        else:
            new = Stored(b"".join(body for _, body in sorted(upload.parts.items())), upload.label)
            self.attempt(replace(self.state.setting({upload.key: new}), upload=None),
                         front.complete_upload, upload.key, upload.id)

    def differences(self, state: State, client: Client, listing: dict[str, dict]) -> list[str]:
        found = [f"{key}: {fault}" for key in self.keys
                 if (fault := object_fault(client, key, state.objects.get(key), listing.get(key)))]
        if state.upload and (fault := upload_fault(client, state.upload)):
            found.append(f"the upload of {state.upload.key}: {fault}")
        return found

    def verify(self, client: Client, listing: dict[str, dict]) -> None:
        """The store holds the acknowledged state, with all or nothing of a change in doubt."""
        reasons = []
        for state in filter(None, [self.in_doubt, self.state]):
            differences = self.differences(state, client, listing)
            if not differences:
                self.state, self.in_doubt = state, None
                return
            reasons.append("if the last change took effect:" if state is self.in_doubt
                           else "against what was acknowledged:")
            reasons += [f"  {difference}" for difference in differences]
        raise Failure("\n".join([f"writer {self.name} in bucket {self.bucket}", *reasons,
                                 "its last changes:", *self.history[-12:]]))


def object_fault(client: Client, key: str, expected: Optional[Stored],
                 listed: Optional[dict]) -> Optional[str]:
    response, body = client.request("GET", key, may_be_missing=True)
    etag, label = response.getheader("ETag"), response.getheader("x-amz-meta-label")
    if not expected:
        return f"exists or is listed, from {label}" if response.status != 404 or listed else None
    if response.status == 404:
        return f"is lost, from {expected.label}"
    if (body, label) != (expected.body, expected.label):
        return (f"holds {len(body)} bytes ({md5(body)}) from {label}, "
                f"not {len(expected.body)} ({md5(expected.body)}) from {expected.label}")
    if expected.md5_etag and etag != f'"{md5(body)}"':
        return f"has the ETag {etag}, not its MD5"
    if not listed or (listed["size"], listed["etag"]) != (len(body), etag):
        return f"has {len(body)} bytes and the ETag {etag}, but is listed as {listed}"
    return None


def upload_fault(client: Client, upload: Upload) -> Optional[str]:
    response, body = client.request("GET", upload.key, f"?upload_id={upload.id}",
                                    may_be_missing=True)
    if response.status == 404:
        return "is lost"
    actual = {part["part_number"]: part["etag"].strip('"') for part in json.loads(body)["parts"]}
    expected = {number: md5(part) for number, part in upload.parts.items()}
    return f"has the parts {actual}, not {expected}" if actual != expected else None
