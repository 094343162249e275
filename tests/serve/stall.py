"""usage: stall.py COUNT

Begins so many uploads and prints a line. On a line of input it finishes the first, which must
succeed, and drops the others.
"""
import os
import socket
import sys

HALF = ("PUT /v1/default/stalled HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n"
        f"Authorization: Bearer {os.environ['ROOT_TOKEN']}\r\n\r\no").encode()

connections = []
for _ in range(int(sys.argv[1])):
    connections.append(socket.create_connection(("127.0.0.1", int(os.environ["SERVER_PORT"])), 20))
    connections[-1].sendall(HALF)
print("stalled")
input()
connections[0].sendall(b"k")
assert connections[0].recv(100).startswith(b"HTTP/1.1 201")
