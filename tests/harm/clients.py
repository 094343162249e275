"""The same reads and writes, by command and by HTTP."""

import http.client
import json
import subprocess
import urllib.parse
from pathlib import Path
from typing import Any, Optional, Union

import programs
from model import Name, Value, Write
from programs import Failure, Server

HUNG_AFTER_SECONDS = 120


class Refused(Exception):
    """An operation ended in an error, and said so."""

    def __init__(self, message: str, missing: bool = False, broken: bool = False) -> None:
        super().__init__(" ".join(message.partition("objctl: hint:")[0].split()))
        self.missing = missing
        self.may_be_committed = broken or "committed" in message


def json_lines(output: bytes) -> list[Any]:
    return [json.loads(line) for line in output.splitlines()]


def put_options(value: Value) -> list[str]:
    return [*(f"--meta={name}={text}" for name, text in value.metadata.items()),
            *(f"--tag={name}={text}" for name, text in value.tags.items()),
            *["--private"] * value.private]


class CommandLine:
    label = "by command"

    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir

    def attempt(self, *words: str, body: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        """Any status will do, but for a crash, a hang, or an error without a message."""
        try:
            done = subprocess.run([programs.OBJCTL, "-d", self.data_dir, *words], input=body,
                                  capture_output=True, timeout=HUNG_AFTER_SECONDS)
        except subprocess.TimeoutExpired:
            raise Failure(f"objctl {words[0]} hangs") from None
        if done.returncode < 0 or (done.returncode and not done.stderr + done.stdout):
            raise Failure(f"objctl {words[0]} ends with {done.returncode}: {done.stderr!r}")
        return done

    def run(self, *words: str, body: bytes = b"") -> bytes:
        done = self.attempt(*words, body=body)
        if done.returncode:
            raise Refused(f"status {done.returncode}: {done.stderr.decode(errors='replace')}",
                          missing=done.returncode == 3)
        return done.stdout

    def maintain(self, task: str) -> None:
        self.run(task)

    def listing(self, bucket: str, versions: bool = False) -> list[Any]:
        return json_lines(self.run("list", "--json", *["--versions"] * versions, bucket))

    def read(self, name: Name) -> tuple[Value, str]:
        """The value and its ETag."""
        which = [f"{name.bucket}/{name.key}", *["--version-id", name.version] * bool(name.version)]
        body = self.run("get", *which)
        info = json.loads(self.run("stat", "--json", *which))
        return Value(body, info["metadata"], info.get("tags", {})), info["etag"]

    def write(self, write: Write) -> str:
        """The id of the new version, if there is one."""
        name = str(write.name)
        words = {"put": ["put", *put_options(write.value), name],
                 "complete": ["multipart", "complete", name, write.upload]}
        reply = self.run(*words.get(write.verb, [write.verb, name]), "--json",
                         body=write.value.body)
        return json_lines(reply)[-1].get("version_id") or ""


class Http:
    label = "by HTTP"

    def __init__(self, server: Server) -> None:
        self.address = urllib.parse.urlsplit(server.url).netloc
        self.authorization = {"Authorization": f"Bearer {server.token}"}

    def send(self, method: str, name: Name, query: str, body: bytes,
             headers: dict[str, str]) -> tuple[http.client.HTTPMessage, bytes]:
        """A connection of its own, since a damaged object ends one."""
        path = f"/v1/{name.bucket}{'/' * bool(name.key)}{urllib.parse.quote(name.key)}"
        query = "&".join(filter(None, [query, name.version and f"version_id={name.version}"]))
        connection = http.client.HTTPConnection(self.address, timeout=HUNG_AFTER_SECONDS)
        try:
            connection.request(method, path + "?" * bool(query) + query, body, headers)
            response = connection.getresponse()
            content = response.read()
        except TimeoutError:
            raise Failure(f"{method} {path} hangs") from None
        except (OSError, http.client.HTTPException) as error:
            raise Refused(repr(error), broken=True) from None
        finally:
            connection.close()
        if response.status // 100 != 2:
            raise Refused(f"status {response.status}: {content.decode(errors='replace')}",
                          missing=response.status == 404, broken=response.status == 502)
        return response.headers, content

    def call(self, method: str, name: Name, query: str = "", body: bytes = b"",
             headers: Optional[dict[str, str]] = None) -> Any:
        reply = self.send(method, name, query, body, {**self.authorization, **(headers or {})})
        return json.loads(reply[1] or "{}")

    def is_open(self, name: Name) -> bool:
        """To an anonymous caller. HEAD succeeds even if the body is damaged."""
        try:
            self.send("HEAD", name, "", b"", {})
        except Refused:
            return False
        return True

    def maintain(self, task: str) -> None:
        self.call("POST", Name("_admin", task))

    def listing(self, bucket: str, versions: bool = False) -> list[Any]:
        reply = self.call("GET", Name(bucket, ""), "versions" * versions)
        return reply["versions" if versions else "objects"]

    def read(self, name: Name) -> tuple[Value, str]:
        headers, body = self.send("GET", name, "", b"", self.authorization)
        metadata = {header.removeprefix("x-amz-meta-"): text for header, text in headers.items()
                    if header.startswith("x-amz-meta-")}
        return Value(body, metadata, self.call("GET", name, "tags")["tags"]), headers["ETag"]

    def write(self, write: Write) -> str:
        value = write.value
        headers = {f"x-amz-meta-{name}": text for name, text in value.metadata.items()}
        if value.tags:
            headers["x-amz-tagging"] = urllib.parse.urlencode(value.tags)
        if value.private:
            headers["X-Beyond-Access"] = "private"
        request: tuple[Any, ...] = {
            "put": ("PUT", write.name, "", value.body, headers),
            "append": ("POST", write.name, "append", value.body),
            "delete": ("DELETE", write.name),
            "complete": ("POST", write.name, f"upload_id={write.upload}", b"{}"),
        }[write.verb]
        return self.call(*request).get("version_id") or ""


Client = Union[CommandLine, Http]
