#!/usr/bin/env python3
"""Signs an S3 request in the forms that curl cannot, and prints it as a curl config file."""

import argparse
import base64
import hashlib
import hmac
import os
import time
import zlib
from urllib.parse import parse_qsl, quote, urlsplit

ALGORITHM = "AWS4-HMAC-SHA256"
PAYLOADS = {
    None: "UNSIGNED-PAYLOAD",
    "signed": f"STREAMING-{ALGORITHM}-PAYLOAD",
    "signed-trailer": f"STREAMING-{ALGORITHM}-PAYLOAD-TRAILER",
    "unsigned-trailer": "STREAMING-UNSIGNED-PAYLOAD-TRAILER",
}
V2_SUBRESOURCES = {"acl", "partNumber", "response-content-type", "uploadId", "uploads"}


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Request:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.url = urlsplit(options.url)
        self.query = parse_qsl(self.url.query, keep_blank_values=True)
        self.headers = dict(header.split(": ", 1) for header in options.header)
        self.host = self.headers.get("host", self.url.netloc)
        self.key = os.environ["AWS_ACCESS_KEY_ID"]
        self.secret = os.environ["AWS_SECRET_ACCESS_KEY"]
        self.now = int(time.time()) - options.age
        self.time = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(self.now))
        self.scope = f"{self.time[:8]}/us-east-1/s3/aws4_request"
        self.signature = ""

    def encoded_query(self) -> str:
        pairs = sorted((quote(name, ""), quote(value, "")) for name, value in self.query)
        return "&".join(f"{name}={value}" for name, value in pairs)

    def chain(self, suffix: str, *lines: str) -> str:
        key = f"AWS4{self.secret}".encode()
        text = "\n".join([ALGORITHM + suffix, self.time, self.scope, *lines])
        for part in [*self.scope.split("/"), text]:
            key = hmac.digest(key, part.encode(), "sha256")
        self.signature = key.hex()
        return self.signature

    def sign_v4(self, in_url: bool) -> None:
        payload = PAYLOADS[self.options.framing]
        if not in_url:
            self.headers.update({"x-amz-date": self.time, "x-amz-content-sha256": payload})
        signed = sorted({**self.headers, "host": self.host}.items())
        names = ";".join(name for name, _ in signed)
        credential = f"{self.key}/{self.scope}"
        if in_url:
            self.query += [("X-Amz-Algorithm", ALGORITHM), ("X-Amz-Credential", credential),
                           ("X-Amz-Date", self.time), ("X-Amz-SignedHeaders", names),
                           ("X-Amz-Expires", str(self.options.expires))]
        block = "".join(f"{name}:{' '.join(value.split())}\n" for name, value in signed)
        lines = [self.options.method, self.url.path, self.encoded_query(), block, names, payload]
        self.chain("", sha256("\n".join(lines).encode()))
        if in_url:
            self.query.append(("X-Amz-Signature", self.signature))
        else:
            self.headers["authorization"] = (f"{ALGORITHM} Credential={credential},"
                                             f"SignedHeaders={names},Signature={self.signature}")

    def sign_v2(self, in_url: bool) -> None:
        date = time.strftime("%a, %d %b %Y %H:%M:%S GMT", time.gmtime(self.now))
        if in_url:
            date = str(self.now + self.options.expires)
        amazon = sorted(item for item in [*self.headers.items(), *self.query]
                        if item[0].startswith("x-amz-"))
        resource = self.url.path
        if "host" in self.headers:
            resource = f"/{self.host.split('.')[0]}{resource}"
        kept = [f"{name}={value}" if value else name
                for name, value in sorted(self.query) if name in V2_SUBRESOURCES]
        lines = [self.options.method, self.headers.get("content-md5", ""),
                 self.headers.get("content-type", ""), date,
                 *(f"{name}:{value}" for name, value in amazon),
                 resource + ("?" + "&".join(kept) if kept else "")]
        digest = hmac.digest(self.secret.encode(), "\n".join(lines).encode(), "sha1")
        signature = base64.b64encode(digest).decode()
        if in_url:
            self.query += [("AWSAccessKeyId", self.key), ("Expires", date),
                           ("Signature", signature)]
        else:
            self.headers.update({"date": date, "authorization": f"AWS {self.key}:{signature}"})

    def announce_framing(self, body: bytes) -> None:
        self.headers.setdefault("content-encoding", "aws-chunked")
        self.headers.setdefault("x-amz-decoded-content-length", str(len(body)))
        if self.options.framing.endswith("trailer"):
            self.headers["x-amz-trailer"] = "x-amz-checksum-crc32"

    def frame(self, body: bytes) -> bytes:
        signed = self.options.framing.startswith("signed")
        size = self.options.chunk_size
        pieces = []
        for chunk in [body[start:start + size] for start in range(0, len(body), size)] + [b""]:
            head = f"{len(chunk):x}"
            if signed:
                self.chain("-PAYLOAD", self.signature, sha256(b""), sha256(chunk))
                head += f";chunk-signature={self.signature}"
            pieces += [head.encode(), chunk] if chunk else [head.encode()]
        if "x-amz-trailer" in self.headers:
            checksum = base64.b64encode(zlib.crc32(body).to_bytes(4, "big"))
            pieces.append(b"x-amz-checksum-crc32:" + checksum)
            if signed:
                self.chain("-TRAILER", self.signature, sha256(pieces[-1] + b"\n"))
                pieces.append(f"x-amz-trailer-signature:{self.signature}".encode())
        return b"\r\n".join([*pieces, b"", b""])


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method")
    parser.add_argument("url")
    parser.add_argument("-H", dest="header", action="append", default=[], help="in lower case")
    parser.add_argument("--v2", action="store_true")
    parser.add_argument("--in-url", action="store_true")
    parser.add_argument("--age", type=int, default=0, help="seconds since it was signed")
    parser.add_argument("--expires", type=int, default=300)
    parser.add_argument("--framing", choices=[name for name in PAYLOADS if name])
    parser.add_argument("--chunk-size", type=int, default=65536)
    parser.add_argument("--body", help="the file to frame; the result is written to ./framed")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    request = Request(options)
    if options.framing:
        with open(options.body, "rb") as source:
            body = source.read()
        request.announce_framing(body)
    (request.sign_v2 if options.v2 else request.sign_v4)(options.in_url)
    if options.framing:
        with open("framed", "wb") as framed:
            framed.write(request.frame(body))
    print(f'request = "{options.method}"')
    print(f'url = "{request.url._replace(query=request.encoded_query()).geturl()}"')
    for name, value in request.headers.items():
        print(f'header = "{name}: {value}"')


if __name__ == "__main__":
    main()
