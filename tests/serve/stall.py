"""usage: stall.py COUNT RESPONDER_PID

Begins so many uploads, and prints a line once the responder is at work on them all. On a line of
input it finishes the first, which must succeed, and drops the others.
"""

import contextlib
import os
import select
import socket
import sys
from pathlib import Path

# Enough for the responder to open a file. Asking it instead would take up one of its places.
SIZE = 200_000
START = (f"PUT /v1/default/stalled HTTP/1.1\r\nHost: localhost\r\nContent-Length: {SIZE + 1}\r\n"
         f"Authorization: Bearer {os.environ['ROOT_TOKEN']}\r\n\r\n").encode() + bytes(SIZE)


def under_way() -> int:
    count = 0
    for descriptor in Path("/proc", sys.argv[2], "fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            count += "/.objctl/tmp/" in os.readlink(descriptor)
    return count


connections: list[socket.socket] = []
while len(connections) < int(sys.argv[1]):
    connection = socket.create_connection(("127.0.0.1", int(os.environ["SERVER_PORT"])), 20)
    connection.sendall(START)
    # One is refused if the supervisor's probe has yet to give up its place.
    while not select.select([connection], [], [], 0.002)[0]:
        if under_way() > len(connections):
            connections.append(connection)
            break
print("stalled")
input()
connections[0].sendall(b"k")
assert connections[0].recv(100).startswith(b"HTTP/1.1 201")
