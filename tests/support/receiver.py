"""usage: receiver.py DIRECTORY

An HTTP server on loopback that stands in for a webhook's receiver or a trace collector. It writes
its URL to DIRECTORY/url, and each POST as a line of JSON to DIRECTORY/accepted or
DIRECTORY/refused. While DIRECTORY/mood exists, it does what that says: a status to answer with,
"hang-up", or "stall". It keeps its port when it is started again.
"""

import json
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

HOME = Path(sys.argv[1])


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
        with (HOME / ("refused" if mood else "accepted")).open("a") as record:
            record.write(json.dumps({"path": self.path, "headers": headers, "body": body}) + "\n")
        while read("mood") == "stall":
            time.sleep(0.02)
        if mood in ("hang-up", "stall"):
            self.close_connection = True
            return
        self.send_response(int(mood or 200))
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def main() -> None:
    port = int(read("url").rpartition(":")[2] or 0)
    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        (HOME / "accepted").touch()
        (HOME / "refused").touch()
        (HOME / "url").write_text(f"http://127.0.0.1:{server.server_port}")
        (HOME / "ready").touch()
        server.serve_forever()


if __name__ == "__main__":
    main()
