"""One of the soak's clients. It alone writes its keys, so it knows what each must hold."""

import base64
import hashlib
import json
import random
import re
import subprocess
from collections import Counter, defaultdict
from http.client import HTTPException
from pathlib import Path
from typing import Callable

from programs import OBJCTL, Failure
from wire import Connection, Reply, Site

KEYS = ["a", "a/b", "dir/c", "dir/deep/d"]  # the first two cannot both be plain files
SIZES = {0: 2, 300: 40, 4096: 40, 30_000: 12, 100_000: 5, 1_500_000: 0.3}
NOISE = random.Random(0).randbytes(2 << 20)

Piece = tuple[int, int]


def content(pieces: list[Piece]) -> bytes:
    return b"".join(NOISE[start:end] for start, end in pieces)


def same(got: object, expected: object, what: str) -> None:
    if got != expected:
        raise Failure(f"{what}: expected {expected!r:.200}, got {got!r:.200}")


def succeeded(reply: Reply) -> Reply:
    return reply.expect(reply.status if reply.status // 100 == 2 else 200)


def element(reply: Reply, name: str) -> list[str]:
    return re.findall(f"<{name}>(.*?)</{name}>", reply.body.decode())


class Client:
    def __init__(self, number: int, seed: int, site: Site, data_dir: Path) -> None:
        self.prefix = f"client-{number}/"
        self.random = random.Random(f"{seed} {number}")
        self.site = site
        self.data_dir = data_dir
        self.connection = Connection(site)
        self.held: dict[str, dict[str, list[Piece]]] = defaultdict(dict)
        self.counts: Counter[str] = Counter()
        self.bucket = self.key = self.path = ""

    def step(self, bucket: str) -> None:
        """Does something to a key, and reads it back."""
        self.bucket = bucket
        self.aim(self.some_key())
        [action] = self.random.choices(list(ACTIONS), list(ACTIONS.values()))
        try:
            action(self)
            self.check_object()
        except (Failure, OSError, HTTPException) as trouble:
            raise Failure(f"{action.__name__} on {self.path}: {trouble!r}") from None

    def check_bucket(self, bucket: str) -> None:
        self.bucket = bucket
        self.list_native()
        for key in self.held[bucket]:
            self.aim(key)
            self.check_object()

    def aim(self, key: str) -> None:
        self.key, self.path = key, f"/{self.bucket}/{key}"

    def some_key(self) -> str:
        return self.prefix + self.random.choice(KEYS)

    def some_piece(self) -> Piece:
        [size] = self.random.choices(list(SIZES), list(SIZES.values()))
        start = self.random.randrange(len(NOISE) - size)
        return start, start + size

    @property
    def objects(self) -> dict[str, list[Piece]]:
        return self.held[self.bucket]

    def native(self, method: str, target: str, body: bytes = b"", **headers: str) -> Reply:
        self.counts["native"] += 1
        return self.connection.native(method, target, body, self.spell(headers))

    def s3(self, method: str, target: str, body: bytes = b"", **headers: str) -> Reply:
        self.counts["S3"] += 1
        return self.connection.s3(method, target, body, self.spell(headers))

    @staticmethod
    def spell(headers: dict[str, str]) -> dict[str, str]:
        return {name.replace("_", "-"): value for name, value in headers.items()}

    def either(self) -> Callable[..., Reply]:
        return self.random.choice([self.native, self.s3])

    def command(self, *arguments: str, body: bytes = b"", status: int = 0) -> bytes:
        self.counts["commands"] += 1
        done = subprocess.run([OBJCTL, "-d", self.data_dir, *arguments], input=body,
                              capture_output=True)
        same(done.returncode, status, f"objctl {arguments[0]} said {done.stderr!r}; its status")
        return done.stdout

    def check_object(self) -> None:
        reply = self.either()("GET", self.path)
        if self.key in self.objects:
            same(reply.expect(200).body, content(self.objects[self.key]), "the body")
        else:
            reply.expect(404)

    def put(self) -> None:
        piece = self.some_piece()
        body = content([piece])
        reply = succeeded(self.either()("PUT", self.path, body, x_amz_meta_from=self.prefix))
        same(reply.headers["etag"], f'"{hashlib.md5(body).hexdigest()}"', "the ETag")
        self.objects[self.key] = [piece]

    def read_range(self) -> None:
        body = content(self.objects.get(self.key, []))
        if body:
            start = self.random.randrange(len(body))
            reply = self.either()("GET", self.path, range=f"bytes={start}-{start + 999}")
            same(reply.expect(206).body, body[start:start + 1000], "the range")

    def list_native(self) -> None:
        page = self.native("GET", f"/{self.bucket}?prefix={self.prefix}").expect(200).json()
        same([(item["key"], item["size"]) for item in page["objects"]],
             sorted((key, len(content(self.objects[key]))) for key in self.objects), "the listing")

    def list_s3(self) -> None:
        reply = self.s3("GET", f"/{self.bucket}?list-type=2&prefix={self.prefix}").expect(200)
        same(element(reply, "Key"), sorted(self.objects), "the listing")

    def delete(self) -> None:
        self.either()("DELETE", self.path).expect(204)
        self.objects.pop(self.key, None)

    def delete_several(self) -> None:
        keys = {self.key, self.some_key()}
        listed = "".join(f"<Object><Key>{key}</Key></Object>" for key in sorted(keys))
        reply = self.s3("POST", f"/{self.bucket}?delete", f"<Delete>{listed}</Delete>".encode())
        same(element(reply.expect(200), "Error"), [], "the errors")
        for key in keys:
            self.objects.pop(key, None)

    def copy(self) -> None:
        source = self.some_key()
        if source in self.objects and source != self.key:
            self.s3("PUT", self.path, x_amz_copy_source=f"/{self.bucket}/{source}").expect(200)
            self.objects[self.key] = self.objects[source]

    def move(self) -> None:
        source = self.some_key()
        if source in self.objects and source != self.key:
            body = json.dumps({"key": self.key}).encode()
            self.native("PATCH", f"/{self.bucket}/{source}", body).expect(200)
            self.objects[self.key] = self.objects.pop(source)

    def append(self) -> None:
        before, piece = self.objects.get(self.key, []), self.some_piece()
        target = f"{self.path}?append&position={len(content(before))}"
        self.native("POST", target, content([piece])).expect(200)
        self.objects[self.key] = [*before, piece]

    def upload_native(self) -> None:
        pieces = [self.some_piece() for _ in range(3)]
        upload = self.native("POST", f"{self.path}?uploads").expect(201).json()["upload_id"]
        target = f"{self.path}?upload_id={upload}"
        for number, piece in enumerate(pieces, 1):
            self.native("PUT", f"{target}&part_number={number}", content([piece])).expect(201)
        if self.random.random() < 0.25:
            self.native("DELETE", target).expect(204)
            return
        self.native("POST", target).expect(201, "etag")
        self.objects[self.key] = pieces

    def upload_s3(self) -> None:
        piece = self.some_piece()
        [upload] = element(self.s3("POST", f"{self.path}?uploads").expect(200), "UploadId")
        target = f"{self.path}?uploadId={upload}"
        etag = self.s3("PUT", f"{target}&partNumber=1", content([piece])).headers["etag"]
        parts = (f"<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>{etag}</ETag>"
                 "</Part></CompleteMultipartUpload>")
        self.s3("POST", target, parts.encode()).expect(200, "<ETag>")
        self.objects[self.key] = [piece]

    def batch(self) -> None:
        gone, piece = self.some_key(), self.some_piece()
        lines = [{"op": "delete", "key": gone},
                 {"op": "put", "key": self.key,
                  "base64": base64.b64encode(content([piece])).decode()}]
        self.native("POST", f"/{self.bucket}?batch",
                    "\n".join(map(json.dumps, lines)).encode()).expect(200)
        self.objects.pop(gone, None)
        self.objects[self.key] = [piece]

    def look_around(self) -> None:
        self.native("GET", f"/{self.bucket}?" + self.random.choice(
            ["events&limit=20", "versions&limit=20", "uploads", "stats", "tags"])).expect(200)

    def be_refused(self) -> None:
        body = content([self.some_piece()])
        wrong_md5 = base64.b64encode(bytes(16)).decode()
        status, ask = self.random.choice([
            (400, lambda: self.either()("PUT", self.path, body, content_md5=wrong_md5)),
            (412, lambda: self.native("PUT", self.path, body, if_match='"other"')),
            (401, lambda: self.native("PUT", self.path, body, authorization="Bearer wrong")),
            (404, lambda: self.either()("PUT", "/no-such-bucket/key", body)),
            (400, lambda: self.native("POST", f"/{self.bucket}?batch", b'{"op":"put"}\n')),
            (400, lambda: self.s3("POST", f"/{self.bucket}?delete", b"<Delete><Object>")),
        ])
        ask().expect(status)

    def drop_upload(self) -> None:
        body = content([self.some_piece()])
        request = self.random.choice([
            self.site.native("PUT", self.path, len(body) + 1) + body,
            self.site.s3("PUT", self.path, len(body) + 1) + body,
            self.site.native("POST", f"{self.path}?append", len(body) + 1) + body,
            self.site.native("DELETE", self.path)[:-2],
        ])
        self.counts["dropped"] += 1
        Connection(self.site).send(request).close()

    def drop_download(self) -> None:
        self.counts["dropped"] += 1
        connection = Connection(self.site).send(self.site.native("GET", self.path))
        same(connection.open().recv(5), b"HTTP/", "the start of the reply")
        connection.close()

    def put_by_command(self) -> None:
        piece, appends = self.some_piece(), self.random.random() < 0.3
        self.command("append" if appends else "put", self.path[1:], body=content([piece]))
        self.objects[self.key] = [*self.objects.get(self.key, []), piece] if appends else [piece]

    def get_by_command(self) -> None:
        same(self.command("get", self.path[1:], status=0 if self.key in self.objects else 3),
             content(self.objects.get(self.key, [])), "the output")

    def list_by_command(self) -> None:
        same(self.command("list", f"{self.bucket}/{self.prefix}").decode().split(),
             sorted(self.objects), "the output")

    def delete_by_command(self) -> None:
        self.command("delete", "--force", self.path[1:])
        self.objects.pop(self.key, None)


ACTIONS: dict[Callable[[Client], None], float] = {
    Client.put: 30, Client.read_range: 12, Client.list_native: 5, Client.list_s3: 5,
    Client.delete: 6, Client.delete_several: 2, Client.copy: 3, Client.move: 3, Client.append: 6,
    Client.upload_native: 2, Client.upload_s3: 2, Client.batch: 4, Client.look_around: 3,
    Client.be_refused: 6, Client.drop_upload: 4, Client.drop_download: 2,
    Client.put_by_command: 2, Client.get_by_command: 1, Client.list_by_command: 1,
    Client.delete_by_command: 1,
}
