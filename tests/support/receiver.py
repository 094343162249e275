"""usage: receiver.py DIRECTORY

An HTTP server on loopback that stands in for a webhook's receiver or a trace collector. It writes
its URL to DIRECTORY/url, and each POST as a line of JSON to DIRECTORY/accepted or
DIRECTORY/refused. While DIRECTORY/mood exists, it does what that says: a status to answer with,
"hang-up", or "stall". It keeps its port when it is started again. SIGTERM never comes between
the record of a POST and its answer.
"""

import json
import os
import signal
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

HOME = Path(sys.argv[1])
ANSWERING = threading.Lock()


def read(name: str) -> str:
    try:
        return (HOME / name).read_text().strip()
    except FileNotFoundError:
        return ""


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        headers = {name.lower(): value for name, value in self.headers.items()}
        mood = read("mood")
        line = json.dumps({"path": self.path, "headers": headers, "body": body})
        with ANSWERING:
            with (HOME / ("refused" if mood else "accepted")).open("a") as record:
                record.write(line + "\n")
            if mood not in ("hang-up", "stall"):
                return self.answer(int(mood or 200))
        while read("mood") == "stall":
            time.sleep(0.02)
        self.close_connection = True

    def answer(self, status: int) -> None:
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def stop(*_: object) -> None:
    with ANSWERING:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGTERM, stop)
    port = int(read("url").rpartition(":")[2] or 0)
    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        (HOME / "accepted").touch()
        (HOME / "refused").touch()
        (HOME / "url").write_text(f"http://127.0.0.1:{server.server_port}")
        (HOME / "ready").touch()
        server.serve_forever()


if __name__ == "__main__":
    main()
