#!/usr/bin/env python3
"""Sends every route of both APIs as every kind of caller, and prints each wrong answer.

usage: table.py private | denied
The routes are the responder's own tables. Who may take them is stated here, apart from the code.
"""

import base64
import hashlib
import hmac
import http.client
import json
import os
import re
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

EVERYBODY = {"nobody", "other token", "upload token", "other user", "token", "owner", "root"}
KEY_HOLDERS = {"other token", "other user", "token", "owner", "root"}
KEEPERS = {"token", "owner", "root"}
OWNER = {"owner", "root"}

# In a private bucket with no policy.
ALLOWED = {action: callers for callers, actions in [
    (EVERYBODY, "NONE"),
    ({"root"}, "ADMINISTER"),
    (KEY_HOLDERS, "LIST_BUCKETS"),
    (KEEPERS | {"other user"}, "CREATE_BUCKET"),
    ({"token", "root"}, "ISSUE_UPLOAD_TOKEN"),
    (KEEPERS | {"upload token"}, "PUT_OBJECT"),
    (KEEPERS, """HEAD_BUCKET LIST_OBJECTS LIST_VERSIONS LIST_UPLOADS LIST_PARTS ABORT_UPLOAD
        GET_OBJECT MODIFY_OBJECT DELETE_OBJECT GET_OBJECT_ACL PUT_OBJECT_ACL GET_OBJECT_TAGGING
        PUT_OBJECT_TAGGING DELETE_OBJECT_TAGGING GET_OBJECT_RETENTION PUT_OBJECT_RETENTION
        GET_OBJECT_LEGAL_HOLD PUT_OBJECT_LEGAL_HOLD GET_BUCKET_LOCATION GET_BUCKET_ACL
        GET_BUCKET_POLICY_STATUS GET_PUBLIC_ACCESS_BLOCK GET_BUCKET_OWNERSHIP GET_BUCKET_VERSIONING
        GET_BUCKET_TAGGING GET_BUCKET_CORS GET_BUCKET_LIFECYCLE GET_BUCKET_OBJECT_LOCK GET_STATS
        READ_EVENTS EXPORT IMPORT"""),
    (OWNER, """DELETE_BUCKET PUT_BUCKET_ACL GET_BUCKET_POLICY PUT_BUCKET_POLICY DELETE_BUCKET_POLICY
        PUT_PUBLIC_ACCESS_BLOCK PUT_BUCKET_OWNERSHIP PUT_BUCKET_VERSIONING PUT_BUCKET_TAGGING
        PUT_BUCKET_CORS PUT_BUCKET_LIFECYCLE PUT_BUCKET_OBJECT_LOCK"""),
] for action in actions.split()}

# What a policy that denies everybody everything leaves as it is.
UNDENIABLE = """NONE LIST_BUCKETS CREATE_BUCKET GET_STATS GET_BUCKET_POLICY PUT_BUCKET_POLICY
    DELETE_BUCKET_POLICY""".split()
READING = re.compile("NONE|EXPORT|(GET|LIST|HEAD|READ)_.*")

SCENE = sys.argv[1]
BUCKET = f"table-{SCENE}"
DENY_ALL = json.dumps({"Statement": {
    "Effect": "Deny", "Principal": "*", "Action": "s3:*", "Resource": f"arn:aws:s3:::{BUCKET}*"}})
HOST = urlsplit(os.environ["SERVER_URL"]).netloc
ROOT = {"authorization": f"Bearer {os.environ['ROOT_TOKEN']}"}


def objctl(*arguments):
    return json.loads(subprocess.check_output(["objctl", "--json", *arguments]))


def send(method, target, headers, body=""):
    """On a new connection, since nginx may close one after a body that was not read."""
    with closing(http.client.HTTPConnection(HOST, timeout=60)) as connection:
        connection.request(method, target, body.encode(), headers)
        response = connection.getresponse()
        return response.status, response.read().decode(errors="replace")


def as_root(method, target, body):
    status, reply = send(method, f"/v1/{BUCKET}{target}", ROOT, body)
    assert status < 300, reply
    return reply


def furnish():
    lines = [json.dumps({"op": "put", "key": key, "data": key}) for key in ("key", "source")]
    as_root("POST", "?batch", "\n".join(lines))
    if SCENE == "denied":
        as_root("PUT", "?policy", DENY_ALL)


def make_callers():
    callers = {name: objctl("user", "add", f"{SCENE}-{name.replace(' ', '-')}")
               for name in ("owner", "other user")}
    objctl("bucket", "create", "--owner", f"{SCENE}-owner", BUCKET)
    return {**callers, "nobody": {}, "root": objctl("token"), "token": objctl("token", BUCKET),
            "other token": objctl("token", "elsewhere"),
            "upload token": json.loads(as_root("POST", "/upload-tokens", '{"key": "key"}'))}


def read_routes():
    header = Path(os.environ["ROOT"], "libcore/include/objctl/access.h").read_text()
    actions = re.findall(r"^\tACTION_(\w+),", header, re.MULTILINE)
    routes = [json.loads(line) for line in subprocess.check_output("print-routes").splitlines()]
    assert {route["api"] for route in routes} == {"native", "s3"}
    return [{**route, "needs": actions[route["needs"]]} for route in routes]


def ask_native(route, caller, expected):
    """An unknown parameter stops an admitted request short of its handler, whatever that does."""
    path = {"path": route["name"], "record": f"/v1/buckets/{BUCKET}", "bucket": f"/v1/{BUCKET}",
            "object": f"/v1/{BUCKET}/{route['name'] or 'key'}"}[route["on"]]
    probing = expected and route["needs"] != "NONE"
    query = "&".join((route["query"] or "").split() + ["probe"] * probing)
    body = {"batch": '{"op": "delete", "key": "key"}', "access": '{"ownership": "none"}'}.get(
        route["query"], "")
    if route["on"] == "object":
        body = {"PATCH": '{"key": "to"}', "POST": '{"source": "source"}'}.get(route["method"], "")
        body = '{"key": "key"}' if route["name"] else body
    headers = {"authorization": f"Bearer {caller['token']}"} if caller else {}
    status, reply = send(route["method"], f"{path}?{query}", headers, body)
    admitted = status == 400 and "'probe'" in reply if probing else status == 200
    return admitted if expected else status in (401, 403), f"{status} {reply[:200]}"


def sign_v4(method, path, query, headers, caller):
    now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    scope = f"{now[:8]}/us-east-1/s3/aws4_request"
    headers.update({"host": HOST, "x-amz-date": now, "x-amz-content-sha256": "UNSIGNED-PAYLOAD"})
    names = ";".join(sorted(headers))
    block = "".join(f"{name}:{headers[name]}\n" for name in sorted(headers))
    request = "\n".join([method, path, query, block, names, "UNSIGNED-PAYLOAD"])
    text = "\n".join(["AWS4-HMAC-SHA256", now, scope, hashlib.sha256(request.encode()).hexdigest()])
    key = f"AWS4{caller['secret_key']}".encode()
    for part in [*scope.split("/"), text]:
        key = hmac.digest(key, part.encode(), "sha256")
    headers["authorization"] = (f"AWS4-HMAC-SHA256 Credential={caller['access_key']}/{scope},"
                                f"SignedHeaders={names},Signature={key.hex()}")


def make_form(caller):
    fields = {"key": "key"}
    if "secret_key" in caller:
        policy = base64.b64encode(json.dumps({
            "expiration": "9999-01-01T00:00:00Z", "conditions": [{"bucket": BUCKET}, fields],
        }).encode())
        signature = base64.b64encode(hmac.digest(caller["secret_key"].encode(), policy, "sha1"))
        fields.update(AWSAccessKeyId=caller["access_key"], policy=policy.decode(),
                      signature=signature.decode())
    return "".join(f"--B\r\nContent-Disposition: form-data; name={name}\r\n\r\n{value}\r\n"
                   for name, value in {**fields, "file": "text"}.items()) + "--B--\r\n"


def ask_s3(route, caller, expected):
    path = {"service": "/", "bucket": f"/{BUCKET}", "object": f"/{BUCKET}/key"}[route["on"]]
    query = f"{route['query']}=" if route["query"] else ""
    headers, body = {}, ""
    if route["header"]:
        headers[route["header"]] = f"{BUCKET}/source" if "source" in route["header"] else "true"
    if route["query"] == "renameObject":
        headers["x-amz-rename-source"] = "source"
    if route["query"] == "delete":
        body = "<Delete><Object><Key>key</Key></Object></Delete>"
    if (route["method"], route["on"], route["query"]) == ("POST", "bucket", None):
        headers["content-type"], body = "multipart/form-data; boundary=B", make_form(caller)
    elif "secret_key" in caller:
        sign_v4(route["method"], path, query, headers, caller)
    if caller and "secret_key" not in caller:
        headers["authorization"] = f"Bearer {caller['token']}"
    status, reply = send(route["method"], f"{path}?{query}", headers, body)
    refused = ("<Code>AccessDenied<" in reply or "bearer tokens belong" in reply
               or (status, route["method"]) in ((403, "HEAD"), (400, "HEAD")))
    if not refused and route["method"] not in ("GET", "HEAD"):
        furnish()
    return not refused and status != 403 and status < 500 if expected else refused, \
        f"{status} {reply[:200]}"


def allowed_callers(route):
    callers = ALLOWED[route["needs"]]
    if SCENE == "denied" and route["needs"] not in UNDENIABLE:
        return {"root"}
    return callers - {"upload token"} if route["api"] == "s3" else callers


def faults_of(route, callers):
    if route["needs"] not in ALLOWED:
        yield "its action needs a place in ALLOWED"
        return
    if route["method"] not in ("GET", "HEAD") and READING.fullmatch(route["needs"]):
        yield "it writes, but needs only a right to read"
    if route["needs"] == "NONE" and (route["on"] != "path" or "_admin" in route["name"]):
        yield "it is open to everybody"
    for name, caller in callers.items():
        expected = name in allowed_callers(route)
        right, answer = (ask_s3 if route["api"] == "s3" else ask_native)(route, caller, expected)
        if not right:
            yield f"{name} must be {'let in' if expected else 'refused'}, but got {answer}"


def main():
    callers = make_callers()
    assert set(callers) == EVERYBODY
    furnish()
    faults = [f"{route}: {fault}" for route in read_routes() for fault in faults_of(route, callers)]
    sys.exit("\n".join(faults) or None)


main()
