"""Each size, count and depth of docs/limits.md, at its limit and one past it."""

import base64
import gzip
import hmac
import itertools
import lzma
import os
import re
import string
import subprocess
from contextlib import ExitStack
from typing import Any, Iterator

import archives
from programs import OBJCTL
from trial import GIB, KIB, MIB, Trial, as_json, edge, padded, require
from wire import Reply

MEMORY_MIB, SECONDS, THREADS = 128, 4, 32


def names(count: int) -> list[str]:
    """The shortest that headers can have."""
    def all_names() -> Iterator[str]:
        for length in itertools.count(1):
            yield from map("".join, itertools.product(
                string.ascii_lowercase + string.digits + "!#$%&'*+-.^_`|~", repeat=length))
    return list(itertools.islice(all_names(), count))


def put_line(**members: Any) -> bytes:
    return as_json({"op": "put", "key": "line", "data": "", **members})


def policy(**statement: Any) -> bytes:
    return as_json({"Version": "2012-10-17", "Statement": [{
        "Effect": "Deny", "Principal": "*", "Action": "s3:PutObject",
        "Resource": "arn:aws:s3:::box/*", **statement}]})


def post_form(trial: Trial, fields: dict[str, str], boundary: str = "b") -> Reply:
    part = '--{}\r\nContent-Disposition: form-data; name="{}"\r\n\r\n{}\r\n'
    body = "".join(part.format(boundary, name, value)
                   for name, value in {"key": "form", **fields, "file": ""}.items())
    return trial.s3("POST", "/box", f"{body}--{boundary}--".encode(),
                    {"content-type": f"multipart/form-data; boundary={boundary}"})


def delete(trial: Trial, inside: str = "", root: str = "Delete") -> Reply:
    return trial.s3("POST", "/box?delete",
                    f"<{root}><Object><Key>k</Key></Object>{inside}</Delete>".encode())


def check_request_line(trial: Trial) -> None:
    frame = len("GET /v1/box?prefix= HTTP/1.1\r\n")
    edge(16 * KIB, lambda size: trial.native("GET", "/box?prefix=" + "p" * (size - frame)),
         200, 414, "16 KiB")
    trial.s3("GET", "/box?" + "&".join(["a="] * 5000)).expect(501)
    trial.s3("GET", "/box?" + "&".join(f"x-amz-{n}=" for n in range(1300))).expect(200)


def check_headers(trial: Trial) -> None:
    def ask(headers: dict[str, str]) -> Reply:
        trial.close()
        return trial.native("GET", "/box", headers=headers)

    edge(16 * KIB, lambda size: ask({"x": "v" * (size - len("x: \r\n"))}), 200, 400, "16 KiB")
    ask({f"x-{n}": "v" * 15 * KIB for n in range(4)}).expect(200)
    ask({f"x-{n}": "v" * 15 * KIB for n in range(5)}).expect(400, "60 KiB")
    ask({f"x-{n}": "" for n in range(990)}).expect(200)
    ask({f"x-{n:03}": "v" * 62 for n in range(900)}).expect(500, "60 KiB")


def check_signed_headers(trial: Trial) -> None:
    head = trial.site.s3("GET", "/box", headers={"a": "v" * 16000, "b": "v" * 16000})
    trial.send(head).receive().expect(200)
    head = head.replace(b"SignedHeaders=", b"SignedHeaders=" + b"a;" * 8000)
    trial.send(head).receive().expect(400, "over 256 KiB")


def check_names(trial: Trial) -> None:
    edge(1024, lambda size: trial.native("PUT", "/box/" + "k" * size), 201, 400, "limit is 1024")
    edge(1024, lambda size: trial.s3("PUT", "/box/" + ("d/" * size)[:size - 1] + "k"),
         200, 400, "limit is 1024")
    edge(1024, lambda size: trial.command("put", "box/" + "c" * size), 0, 2, "limit is 1024")
    edge(63, lambda size: trial.s3("PUT", "/" + "b" * size), 200, 400, "63")
    edge(128, lambda size: trial.native("PUT", "/box/k", headers={"x-object-version": "v" * size}),
         201, 400, "128")
    edge(64, lambda size: trial.native("POST", "/_admin/users", as_json({"name": "u" * size})),
         201, 400, "64")
    edge(254, lambda size: trial.native("POST", "/_admin/users", as_json(
        {"name": f"user{size}", "email": "e@".ljust(size, "x")})), 201, 400, "254")
    edge(64, lambda size: trial.s3("PUT", "/box/renamed?renameObject", headers={
        "x-amz-rename-source": "k" * 1024, "x-amz-client-token": "t" * size}), 200, 400, "64")


def check_metadata(trial: Trial) -> None:
    def put(name: str, size: int) -> Reply:
        return trial.s3("PUT", "/box/k", headers={name: "v" * size})

    edge(8192, lambda size: put("x-amz-meta-m", size - 1), 200, 400, "limit is 8192")
    edge(8192, lambda size: put("expires", size - len("expires")), 200, 400, "limit is 8192")
    edge(1024, lambda size: put("content-type", size), 200, 400, "1024")


def check_response_headers(trial: Trial) -> None:
    edge(3631, lambda count: trial.native("POST", "/box?batch", put_line(
        metadata=dict.fromkeys(names(count), ""))), 200, 400, "limit is 8192")
    trial.native("GET", "/box/line").expect(200)
    trial.s3("GET", "/box/line?response-expires=" + "e" * 8000).expect(400, "over 64 KiB")


def check_tags(trial: Trial) -> None:
    def put(target: str, tags: dict[str, str]) -> Reply:
        return trial.native("PUT", target + "?tags", as_json({"tags": tags}))

    trial.native("PUT", "/box/k").expect(201)
    edge(10, lambda count: put("/box/k", dict.fromkeys(names(count), "")), 200, 400, "limit is 10")
    edge(10, lambda count: trial.s3("PUT", "/box/k", headers={
        "x-amz-tagging": "&".join(map(str, range(count)))}), 200, 400, "limit is 10")
    edge(50, lambda count: put("/box", dict.fromkeys(names(count), "")), 200, 400, "50 tags")
    edge(128, lambda size: put("/box/k", {"é" * size: ""}), 200, 400, "128 characters")
    edge(256, lambda size: put("/box/k", {"t": "é" * size}), 200, 400, "256 characters")


def check_grants(trial: Trial) -> None:
    grant = {"permission": "READ", "grantee": "root"}
    element = "<Grant><Grantee><ID>root</ID></Grantee><Permission>READ</Permission></Grant>"
    edge(100, lambda count: trial.native("PUT", "/box?acl", as_json({"grants": [grant] * count})),
         204, 400, "100 grants")
    edge(100, lambda count: trial.s3("PUT", "/box?acl", headers={
        "x-amz-grant-read": ",".join(["id=root"] * count)}), 200, 400, "100 grants")
    edge(100, lambda count: trial.s3("PUT", "/box?acl", (
        f"<AccessControlPolicy><AccessControlList>{element * count}</AccessControlList>"
        "</AccessControlPolicy>").encode()), 200, 400, "100 grants")


def check_json(trial: Trial) -> None:
    def signed_form(body: bytes) -> Reply:
        encoded = base64.b64encode(body)
        mac = hmac.digest(os.environ["AWS_SECRET_ACCESS_KEY"].encode(), encoded, "sha1")
        return post_form(trial, {"policy": encoded.decode(), "awsaccesskeyid": "root",
                                 "signature": base64.b64encode(mac).decode()})

    def members(count: int) -> bytes:
        return as_json(dict.fromkeys(map(str, range(count)), True))

    def tags(body: bytes) -> Reply:
        return trial.native("PUT", "/box?tags", body)

    def rules(body: bytes) -> Reply:
        return trial.native("PUT", "/box?cors", body)

    edge(2 * MIB, lambda size: tags(padded(b'{"tags":{}}', size)), 200, 413, str(2 * MIB))
    for status, ask in [(400, tags), (400, rules), (400, signed_form),
                        (400, lambda body: trial.native("POST", "/box?batch", body)),
                        (400, lambda body: trial.s3("PUT", "/box?policy", body)),
                        (1, lambda body: trial.command("batch", "box", body=body))]:
        edge(32, lambda depth: ask(b"[" * depth + b"]" * depth), status, status, "over 32 levels")
    tags(as_json({"tags": {'\\"[{:' * 20: "\\", "b": "[" * 200}})).expect(200)
    for ask in tags, rules:
        edge(100_000, lambda count: ask(as_json([{}] * (count - 1))), 400, 400, "100000 values")
    tags(as_json([{}] * 690_000)).expect(400, "100000 values")
    edge(4096, lambda count: trial.native("PATCH", "/box?access", members(count)),
         400, 400, "4096 members")


def check_xml(trial: Trial) -> None:
    def filled(size: int) -> Reply:
        size -= len("<Delete><Object><Key>k</Key></Object></Delete>")
        quiet = "<Quiet>true</Quiet>".ljust(4 * KIB)
        return delete(trial, quiet * (size // len(quiet)) + " " * (size % len(quiet)))

    def attributes(count: int) -> Reply:
        return delete(trial, "".join(
            "<Quiet " + " ".join(f'a{n}=""' for n in range(start, min(start + 1000, count))) +
            ">true</Quiet>" for start in range(0, count, 1000)))

    edge(8 * MIB, filled, 200, 400, "over 8 MiB")
    edge(8, lambda depth: delete(trial, "<a>" * (depth - 1)), 400, 400, "over 8 levels")
    edge(255, lambda size: delete(trial, f"<{'a' * (size - 1)}/>"), 400, 400, "over 255 bytes")
    edge(8192, lambda size: delete(trial, f"<Quiet>{'true':{size}}</Quiet>"),
         200, 400, "8192 bytes")
    edge(100_000, attributes, 200, 400, "100000 attributes")
    delete(trial, f"<!--{'c' * 47 * KIB}-->").expect(200)
    delete(trial, f"<!--{'c' * 81 * KIB}-->").expect(400, "over 64 KiB")
    delete(trial, "<Quiet " + " ".join(f'n:a{n}=""' for n in range(3800)) + ">true</Quiet>",
           f'Delete xmlns:n="{"u" * 47 * KIB}"').expect(200)
    delete(trial, root='!DOCTYPE d [<!ENTITY e "x">]><Delete').expect(400, "DTD")
    edge(1000, lambda count: delete(trial, "<Object><Key>k</Key></Object>" * (count - 1)),
         200, 400, "1000 keys")
    edge(50_000, lambda count: trial.s3("PUT", "/box?cors", (
        f"<CORSConfiguration>{'<CORSRule/>' * count}</CORSConfiguration>").encode()),
        400, 400, "50000 elements")


def check_policy(trial: Trial) -> None:
    def put(pattern: str, referer: str) -> Reply:
        condition = {"StringLike": {"aws:Referer": pattern}}
        trial.native("PUT", "/box?policy", policy(Condition=condition)).expect(204)
        return trial.native("PUT", "/box/k", headers={**trial.guest, "referer": referer})

    edge(20 * KIB, lambda size: trial.s3("PUT", "/box?policy", padded(policy(), size)),
         204, 400, "20480")
    edge(20 * KIB, lambda size: trial.command("policy", "set", "box", "-",
                                              body=padded(policy(), size)), 0, 1, "20480")
    put("*a" * 9000 + "b", "a" * 16000).expect(201)
    put("*" + "a" * 240 + "b", "a" * 16000).expect(201)
    put("*" + "a" * 260 + "b", "a" * 16000).expect(403, "over 4000000 steps")
    put("${aws:Referer}" * 1400, "a" * 16000).expect(403, "over 4000000 steps")
    trial.native("DELETE", "/box?policy").expect(204)


def check_rules(trial: Trial) -> None:
    def lifecycle(count: int, **members: Any) -> bytes:
        tags = [{"Key": name, "Value": ""} for name in names(10)]
        return as_json({"Rules": [{"Status": "Disabled", "Expiration": {"Days": 1},
                                   "Filter": {"And": {"Prefix": "p", "Tags": tags}},
                                   **members}] * count})

    def expire(document: bytes) -> Reply:
        return trial.native("PUT", "/box?lifecycle", document)

    def cors(count: int = 1, **members: Any) -> Reply:
        return trial.native("PUT", "/box?cors", as_json({"CORSRules": [
            {"AllowedMethods": ["GET"], "AllowedOrigins": ["*"], **members}] * count}))

    edge(1000, lambda count: expire(lifecycle(count)), 200, 400, "1000 rules")
    edge(MIB, lambda size: expire(padded(lifecycle(1), size)), 200, 413, str(MIB))
    edge(MIB, lambda size: trial.command("bucket", "lifecycle", "box", "-",
                                         body=padded(lifecycle(1), size)), 0, 1, str(MIB))
    edge(255, lambda size: expire(lifecycle(1, ID="i" * size)), 200, 400, "255 bytes")
    edge(365_000, lambda days: expire(lifecycle(1, Expiration={"Days": days})), 200, 400, "365000")
    edge(100, lambda count: expire(lifecycle(1, NoncurrentVersionExpiration={
        "NoncurrentDays": 1, "NewerNoncurrentVersions": count})), 200, 400, "1 to 100")
    edge(100, cors, 200, 400, "100 rules")
    cors(AllowedHeaders=["a"] * 16400).expect(400, "64 KiB")
    cors(AllowedHeaders=["a"] * 16000 + ["b"]).expect(200)
    edge(1000, lambda count: trial.anonymous("OPTIONS", "/box/k", headers={
        "origin": "o", "access-control-request-method": "GET",
        "access-control-request-headers": "b," * count}), 200, 400, "1000 names")


def check_form(trial: Trial) -> None:
    edge(70, lambda size: post_form(trial, {}, "b" * size), 204, 400, "70 bytes")
    post_form(trial, {"x-ignore-it": "v" * (40 * KIB - 200)}).expect(204)
    post_form(trial, {"x-ignore-it": "v" * 40 * KIB}).expect(400, "40 KiB")
    post_form(trial, {str(n): "" for n in range(700)}).expect(204)


def check_chunks(trial: Trial) -> None:
    def put(body: bytes, length: int) -> Reply:
        return trial.s3("PUT", "/box/k", body, {
            "content-encoding": "aws-chunked", "x-amz-decoded-content-length": str(length)})

    edge(1024, lambda size: put(b"1;".ljust(size - 2, b"e") + b"\r\nx\r\n0\r\n\r\n", 1),
         200, 400, "1024 bytes")
    edge(8, lambda count: put(b"0\r\n" + b"\r\n" * count, 0), 200, 400, "8 lines")
    put(b"1\r\nx\r\n" * 100_000 + b"0\r\n\r\n", 100_000).expect(200)
    put(b"f" * 15 + b"\r\nx", 1).expect(400, "x-amz-decoded-content-length")


def check_ranges_and_pages(trial: Trial) -> None:
    trial.native("PUT", "/box/k", b"text").expect(201)
    trial.s3("GET", "/box/k", headers={"range": "bytes=" + "0-," * 5000}).expect(200, "text")
    trial.s3("GET", "/box/k", headers={"range": "bytes=1-" + "9" * 5000}).expect(206, "ext")
    trial.make_bucket("many", pack_below="1K")
    trial.native("POST", "/many?batch",
                 b"\n".join(put_line(key=str(n)) for n in range(1001))).expect(200)
    for query, member in ("", "objects"), ("versions&", "versions"), ("events&", "events"):
        page = trial.native("GET", f"/many?{query}limit={1 << 62}").expect(200).json()
        require(len(page[member]) == 1000, f"a page has {len(page[member])} {member}")
    keys = re.findall(b"<Key>", trial.s3("GET", "/many?max-keys=5000").expect(200).body)
    require(len(keys) == 1000, f"a page has {len(keys)} keys")
    edge(10_000, lambda count: trial.s3("GET", f"/?max-buckets={count}"), 200, 400, "10000")


def check_parts(trial: Trial) -> None:
    upload = trial.native("POST", "/box/k?uploads").expect(201).json()["upload_id"]
    entry = {"part_number": 1, "etag": f'"{0:032}"', "size": 5 * GIB,
             "last_modified": "2030-01-02T03:04:05.000Z"}
    part = "<Part><PartNumber>1</PartNumber><ETag>e</ETag></Part>"
    edge(10_000, lambda n: trial.native("PUT", f"/box/k?upload_id={upload}&part_number={n}"),
         201, 400, "10000")
    edge(10_000, lambda n: trial.s3("PUT", f"/box/k?uploadId={upload}&partNumber={n}"),
         200, 400, "10000")
    edge(10_000, lambda count: trial.native("POST", f"/box/k?upload_id={upload}", as_json(
        {"parts": [entry] * count})), 400, 400, "10000 parts")
    edge(10_000, lambda count: trial.s3("POST", f"/box/k?uploadId={upload}", (
        f"<CompleteMultipartUpload>{part * count}</CompleteMultipartUpload>").encode()),
        400, 400, "10000 parts")


def check_smallest_part(trial: Trial) -> None:
    def complete(lacking: int) -> Reply:
        upload = trial.native("POST", "/box/parts?uploads").expect(201).json()["upload_id"]
        target, parts = f"/box/parts?uploadId={upload}", ""
        for number, size in (1, 5 * MIB - lacking), (2, 1):
            etag = trial.s3("PUT", f"{target}&partNumber={number}", bytes(size)).headers["etag"]
            parts += f"<Part><PartNumber>{number}</PartNumber><ETag>{etag}</ETag></Part>"
        return trial.s3("POST", target,
                        f"<CompleteMultipartUpload>{parts}</CompleteMultipartUpload>".encode())

    edge(0, complete, 200, 400, "EntityTooSmall")


def check_batch_line(trial: Trial) -> None:
    def line(size: int) -> bytes:
        return put_line(if_none_match="e" * (size - len(put_line(if_none_match=""))))

    edge(256 * KIB, lambda size: trial.native("POST", "/box?batch", line(size)),
         200, 413, "256 KiB")
    edge(256 * KIB, lambda size: trial.command("batch", "box", body=line(size)), 0, 1, "256 KiB")


def check_durations(trial: Trial) -> None:
    edge(86400, lambda seconds: trial.native("POST", "/box/upload-tokens", as_json(
        {"key": "k", "ttl_secs": seconds})), 201, 400, "86400")
    edge(604800, lambda seconds: trial.command("presign", "box/k", "--expires", str(seconds)),
         0, 2, "7 days")
    trial.make_bucket("locked", object_lock=True)
    edge(36_500, lambda days: trial.s3("PUT", "/locked?object-lock", (
        "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled><Rule>"
        f"<DefaultRetention><Mode>GOVERNANCE</Mode><Days>{days}</Days></DefaultRetention>"
        "</Rule></ObjectLockConfiguration>").encode()), 200, 400, "100 years")


def check_settings(trial: Trial) -> None:
    config = trial.server.data_dir / ".objctl" / "config"

    def configured(text: str) -> Reply:
        config.write_text(text)
        try:
            return trial.command("list")
        finally:
            config.unlink()

    edge(64 * KIB, lambda size: configured("#" * size), 0, 2, "65536 bytes")
    edge(1000, lambda count: configured("".join(f"A{n}=\n" for n in range(count))),
         0, 2, "1000 settings")
    edge(MIB, lambda size: trial.native("PATCH", "/buckets/box", as_json({"pack_below": size})),
         200, 400, "1M")


def try_import(trial: Trial, archive: bytes, query: str = "&dry_run") -> Reply:
    return trial.native("POST", "/box?import" + query, archive, trial.guest)


def check_sparse_files(trial: Trial) -> None:
    huge = 1 << 60
    try_import(trial, archives.sparse(GIB, [0, GIB // 2])).expect(200, f'"bytes":{GIB}')
    for archive in (archives.sparse(65 * GIB, [65 * GIB - 1]), archives.sparse(huge, [0]),
                    archives.header(0, SCHILY_realsize=str(huge)) + archives.END):
        try_import(trial, archive, "").expect(413, "sparse files are over 64")
        trial.native("POST", "/box?batch", archive).expect(413, "over 64")
    trial.command("import", "box", body=archives.sparse(4097 * GIB, [0])).expect(1, "over 4")


def check_compression(trial: Trial) -> None:
    try_import(trial, archives.zeros(64 * GIB)[:40_000]).expect(413, "1100 times its size, plus 1")
    try_import(trial, gzip.compress(archives.header(MIB) + bytes(MIB) + archives.END)).expect(200)
    small = archives.zeros(1)
    edge(27, lambda power: try_import(trial, small[:5] + bytes([power - 10 << 3]) + small[6:]),
         200, 400, "too much memory")
    twice = archives.zstd(small)
    try_import(trial, twice).expect(413, "2 layers of compression; the limit is 1")
    trial.native("POST", "/box?import&dry_run", twice).expect(200)


def check_dictionary(trial: Trial) -> None:
    tar = archives.header(100_000) + archives.blocks(os.urandom(100_000)) + archives.END
    xz, alone = lzma.compress(tar, preset=0), lzma.compress(tar, lzma.FORMAT_ALONE, preset=0)

    def asking(mib: int) -> Reply:
        return try_import(trial, alone[:1] + (mib * MIB).to_bytes(4, "little") + alone[5:])

    asking(128).expect(200, '"bytes":100000')
    asking(192).expect(413, "dictionary of over 128")
    try_import(trial, xz + xz).expect(200, '"bytes":200000')
    try_import(trial, xz + archives.with_largest_dictionary(xz)).expect(413, "dictionary")
    try_import(trial, xz[:-4]).expect(400, "cut short")
    try_import(trial, xz[:5000] + bytes([xz[5000] ^ 1]) + xz[5001:]).expect(400, "damaged")


def check_export_index(trial: Trial) -> None:
    """Names are compared with all before them, so either would outlast the cap if it were kept."""
    info = "".join(f"meta.{n:x}=%0a" for n in range(60_000))
    secrets = [f"secret name={n:x} data=" for n in range(60_000)]
    try_import(trial, archives.export([f"object key=k info={info}"])).expect(400, "object wrongly")
    try_import(trial, archives.export(secrets)).expect(200)


def check_index_fields(trial: Trial) -> None:
    edge(128, lambda count: try_import(trial, archives.export(["secret" + " a=" * count])),
         200, 400, "malformed line")


def check_state_file(trial: Trial) -> None:
    state = trial.server.data_dir.parent / "state"

    def export(size: int) -> Reply:
        state.write_text(" " * size + "\n")
        return trial.command("export", "default", "--since", str(state))

    edge(16 * KIB, export, 0, 1, "16384 bytes")


def check_exports_at_once(trial: Trial) -> None:
    """Each stands still in the middle of the object, since nobody reads its pipe."""
    trial.make_bucket("popular")
    trial.native("PUT", "/popular/k", b"old." * (MIB // 2)).expect(201)
    command = [OBJCTL, "-d", str(trial.server.data_dir), "export", "-q", "popular"]
    with ExitStack() as stack:
        exports = [stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0))
                   for _ in range(16)]
        for export in exports:
            require(export.stdout and export.stdout.read(1), "an export was refused")
        trial.command("export", "popular").expect(5, "already has 16 backups")
        trial.native("PUT", "/popular/k", b"new").expect(201)
        for export in exports:
            whole = b"old." * (MIB // 2) in export.communicate()[0]
            require(whole and export.returncode == 0, "an export lost its snapshot")
    trial.command("export", "popular").expect(0)


def check_archive_headers(trial: Trial) -> None:
    def with_map(size: int) -> bytes:
        return archives.sparse(2_000_000, list(range(1_000_000, 1_000_000 + size // 5, 2)))

    try_import(trial, with_map(4 * MIB - 256 * KIB)).expect(200)
    try_import(trial, with_map(4 * MIB + 512 * KIB)).expect(413, "members are over 4")
    small = archives.header(0) + archives.END
    try_import(trial, small + bytes(5 * MIB) + small).expect(200, '"objects":2')
    try_import(trial, archives.header(0, comment="c" * MIB) + archives.END).expect(400, "too large")
    edge(1_000_000, lambda count: try_import(trial, archives.zipped(b"PK\1\2" * (count - 1))),
         200, 413, "1000000 entries")
