"""Both APIs over a bare socket, for drivers that also send what no client library would."""

import argparse
import http.client
import json
import os
import socket
import urllib.parse
from dataclasses import dataclass
from typing import Any, Optional

import sign
from programs import Failure, Server, objctl

Headers = Optional[dict[str, str]]

setattr(http.client, "_MAXHEADERS", 10000)  # each name of an object's metadata is one


@dataclass
class Reply:
    status: int
    headers: dict[str, str]  # with names in lower case
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)

    def expect(self, status: int, text: str = "") -> "Reply":
        if self.status != status or text.encode() not in self.body:
            raise Failure(f"expected {status} {text!r}, got {self.status} {self.body[:400]!r}")
        return self


def head(method: str, target: str, headers: dict[str, str]) -> bytes:
    lines = [f"{method} {target} HTTP/1.1", *(f"{name}: {headers[name]}" for name in headers)]
    return "\r\n".join([*lines, "", ""]).encode()


class Site:
    """Where a server listens. It writes the heads of requests, which are root's by default."""

    def __init__(self, server: Server) -> None:
        self.url = server.url
        self.host = urllib.parse.urlsplit(server.url).netloc
        self.token = server.token
        keys = json.loads(objctl(server.data_dir, "token", "--json"))
        os.environ.update(AWS_ACCESS_KEY_ID=keys["access_key"],
                          AWS_SECRET_ACCESS_KEY=keys["secret_key"])

    def anonymous(self, method: str, target: str, length: int = 0,
                  headers: Headers = None) -> bytes:
        return head(method, target,
                    {"host": self.host, "content-length": str(length), **(headers or {})})

    def native(self, method: str, target: str, length: int = 0, headers: Headers = None) -> bytes:
        return self.anonymous(method, "/v1" + target, length,
                              {"authorization": f"Bearer {self.token}", **(headers or {})})

    def s3(self, method: str, target: str, length: int = 0, headers: Headers = None) -> bytes:
        request = sign.Request(argparse.Namespace(
            method=method, url=self.url + target, age=0, framing=None,
            header=[f"{name}: {value}" for name, value in (headers or {}).items()]))
        request.sign_v4(in_url=False)
        return self.anonymous(method, target, length, request.headers)


class Connection:
    """One kept connection. Nothing is retried, so one that the server drops is a failure."""

    def __init__(self, site: Site, patience: float = 120) -> None:
        self.site = site
        self.patience = patience
        self.socket: Optional[socket.socket] = None

    def open(self) -> socket.socket:
        if not self.socket:
            host, port = self.site.host.split(":")
            self.socket = socket.create_connection((host, int(port)), self.patience)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self.socket

    def close(self) -> None:
        if self.socket:
            self.socket.close()
        self.socket = None

    def send(self, data: bytes) -> "Connection":
        """A server that has refused a request may stop reading it."""
        try:
            self.open().sendall(data)
        except (BrokenPipeError, ConnectionResetError):
            pass
        return self

    def receive(self) -> Reply:
        with http.client.HTTPResponse(self.open()) as response:
            response.begin()
            headers = {name.lower(): value for name, value in response.getheaders()}
            reply = Reply(response.status, headers, response.read())
            if response.will_close:
                self.close()
        return reply

    def exchange(self, head: bytes, body: bytes) -> Reply:
        reply = self.send(head + body).receive()
        if body and reply.status >= 400:  # nginx closes, unannounced, if a body is left unread
            self.close()
        return reply

    def anonymous(self, method: str, target: str, body: bytes = b"",
                  headers: Headers = None) -> Reply:
        return self.exchange(self.site.anonymous(method, target, len(body), headers), body)

    def native(self, method: str, target: str, body: bytes = b"", headers: Headers = None) -> Reply:
        return self.exchange(self.site.native(method, target, len(body), headers), body)

    def s3(self, method: str, target: str, body: bytes = b"", headers: Headers = None) -> Reply:
        return self.exchange(self.site.s3(method, target, len(body), headers), body)
