"""usage: under_load.py TIMES COMMAND...

Runs the command so many times beside a steady load of PUTs and GETs on kept connections, and
one large upload that spans them all. Nothing is retried. Prints each command's exit status,
then each request that failed.
"""
import hashlib
import http.client
import os
import subprocess
import sys
import threading

CLIENTS = 6
SLICE = os.urandom(1 << 20)
HEADERS = {"Authorization": "Bearer " + os.environ["ROOT_TOKEN"]}


def connect() -> http.client.HTTPConnection:
    return http.client.HTTPConnection("127.0.0.1", int(os.environ["SERVER_PORT"]), timeout=60)


def reply(connection: http.client.HTTPConnection, status: int) -> bytes:
    response = connection.getresponse()
    body = response.read()
    if response.status != status:
        raise OSError(f"status {response.status}: {body[:200]!r}")
    return body


class Client(threading.Thread):
    def __init__(self, number: int) -> None:
        super().__init__(daemon=True)
        self.path = f"/v1/default/load-{number}"
        self.progress = threading.Event()
        self.stopping = False

    def run(self) -> None:
        connection = connect()
        while not self.stopping:
            body = os.urandom(4096) * (1 if os.urandom(1)[0] % 8 else 50)
            try:
                connection.request("PUT", self.path, body, HEADERS)
                reply(connection, 201)
                connection.request("GET", self.path, None, HEADERS)
                if reply(connection, 200) != body:
                    raise OSError("the wrong body")
            except (OSError, http.client.HTTPException) as failure:
                print(f"failed: {self.path}: {failure!r}")
                connection = connect()
            self.progress.set()


def await_progress(clients: list[Client]) -> None:
    for client in clients:
        client.progress.clear()
    for client in clients:
        assert client.progress.wait(60)


def main(times: int, command: list[str]) -> None:
    clients = [Client(number) for number in range(CLIENTS)]
    upload = connect()
    upload.request("PUT", "/v1/default/large", None,
                   {**HEADERS, "Content-Length": str((times + 1) * len(SLICE))})
    for client in clients:
        client.start()
    for _ in range(times):
        upload.send(SLICE)
        await_progress(clients)
        print("status", subprocess.run(command).returncode, flush=True)
    await_progress(clients)
    for client in clients:
        client.stopping = True
        client.join()
    upload.send(SLICE)
    assert hashlib.md5(SLICE * (times + 1)).hexdigest().encode() in reply(upload, 201)


main(int(sys.argv[1]), sys.argv[2:])
