"""usage: crowd.py ROUNDS

Has several clients use every part of the server at once, on the same keys, and prints each
reply that is no answer to a race: a failure, or an object that nobody wrote.
"""
import http.client
import json
import os
import random
import sys
import threading
import urllib.parse
from concurrent.futures import ThreadPoolExecutor

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

CLIENTS = 8
BUCKETS = ["plain", "packed", "versioned"]
KEYS = ["a", "a/b", "c/d", "x//y"]
# The last is hashed on a thread of its own.
SIZES = [10, 10, 10, 500, 500, 5000, 70_000, 3 << 20]
URL = os.environ["SERVER_URL"]
SIGNER = S3SigV4Auth(Credentials("root", os.environ["SECRET_KEY"]), "s3", "us-east-1")
POLICY = {"Version": "2012-10-17", "Statement": [
    {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject",
     "Resource": "arn:aws:s3:::%s/*"}]}
PRINTING = threading.Lock()


class Client:
    def __init__(self, number: int) -> None:
        self.name = f"client{number}"
        self.chance = random.Random(number)
        self.connection = http.client.HTTPConnection(urllib.parse.urlsplit(URL).netloc, timeout=120)

    def complain(self, what: str) -> None:
        with PRINTING:
            print(what)

    def send(self, method: str, path: str, body: bytes, headers: dict[str, str],
             allowed: tuple[int, ...]) -> bytes:
        self.connection.request(method, path, body, headers)
        response = self.connection.getresponse()
        reply = response.read()
        if response.status // 100 != 2 and response.status not in allowed:
            self.complain(f"{method} {path}: {response.status} {reply[:300]!r}")
        return reply if response.status // 100 == 2 else b""

    def native(self, method: str, path: str, body: object = b"", *allowed: int) -> bytes:
        text = body if isinstance(body, bytes) else json.dumps(body).encode()
        token = {"Authorization": "Bearer " + os.environ["ROOT_TOKEN"]}
        return self.send(method, path, text, token, allowed)

    def s3(self, method: str, path: str, body: bytes = b"", *allowed: int) -> bytes:
        request = AWSRequest(method, URL + path, data=body)
        SIGNER.add_auth(request)
        return self.send(method, path, body, dict(request.headers), allowed)

    def body(self) -> bytes:
        """One letter, repeated, so that a mixture shows."""
        return bytes([self.chance.randrange(65, 91)]) * self.chance.choice(SIZES)

    def objects(self, bucket: str) -> None:
        key, other = self.chance.sample(KEYS, 2)
        self.native("PUT", f"/v1/{bucket}/{key}", self.body())
        self.s3("PUT", f"/{bucket}/{other}", self.body())
        for read in (self.native("GET", f"/v1/{bucket}/{key}", b"", 404),
                     self.s3("GET", f"/{bucket}/{other}", b"", 404)):
            if read and (len(read) not in SIZES or read.strip(read[:1])):
                self.complain(f"{bucket} holds {len(read)} bytes that nobody wrote")
        self.native("POST", f"/v1/{bucket}/{other}", {"source": key}, 404)
        self.native("PATCH", f"/v1/{bucket}/{key}", {"key": other}, 404)
        self.native("PUT", f"/v1/{bucket}/{other}?tags", {"tags": {"by": self.name}}, 404)
        self.s3("DELETE", f"/{bucket}/{key}")

    def growing(self, bucket: str) -> None:
        self.native("POST", f"/v1/{bucket}/log?append", b"line\n")
        self.native("POST", f"/v1/{bucket}?batch", {"op": "put", "key": "a", "data": "A" * 10})
        upload = json.loads(self.native("POST", f"/v1/{bucket}/c/d?uploads"))["upload_id"]
        self.native("PUT", f"/v1/{bucket}/c/d?upload_id={upload}&part_number=1", self.body())
        self.native("POST", f"/v1/{bucket}/c/d?upload_id={upload}", {})

    def looking(self, bucket: str) -> None:
        for query in "", "?events&limit=5", "?stats", "?acl":
            self.native("GET", f"/v1/{bucket}{query}")
        for query in "?list-type=2", "?versions", "?uploads":
            self.s3("GET", f"/{bucket}{query}")
        self.send("GET", f"/v1/{bucket}/a", b"", {}, (401, 404))
        self.native("GET", "/metrics")

    def ruling(self, bucket: str) -> None:
        self.native("PUT", f"/v1/{bucket}?policy", (json.dumps(POLICY) % bucket).encode())
        self.native("PUT", f"/v1/{bucket}?tags", {"tags": {"by": self.name}})
        self.native("GET", f"/v1/{bucket}?tags")
        self.native("PATCH", f"/v1/buckets/{bucket}", {"quota": f"{self.chance.randint(5, 9)}G"})
        self.native("DELETE", f"/v1/{bucket}?policy")

    def keeping_house(self, bucket: str) -> None:
        self.native("POST", f"/v1/_admin/gc?bucket={bucket}")
        self.native("POST", f"/v1/_admin/reconcile?bucket={bucket}")
        self.native("POST", "/v1/buckets", {"name": self.name})
        self.native("POST", "/v1/_admin/users", {"name": self.name})
        self.native("PUT", f"/v1/{self.name}/k", b"body")
        self.native("GET", f"/v1/{self.name}?export")
        self.native("DELETE", f"/v1/{self.name}/k")
        self.native("DELETE", f"/v1/_admin/users?name={self.name}")
        self.s3("DELETE", f"/{self.name}")

    def run(self, rounds: int) -> None:
        steps = [self.objects] * 3 + [self.growing, self.looking, self.ruling, self.keeping_house]
        for _ in range(rounds):
            for step in self.chance.sample(steps, len(steps)):
                step(self.chance.choice(BUCKETS))


with ThreadPoolExecutor(CLIENTS) as pool:
    list(pool.map(lambda number: Client(number).run(int(sys.argv[1])), range(CLIENTS)))
