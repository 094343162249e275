"""usage: openapi.py routes ROUTES_C | replies

Holds the server's OpenAPI document against the route table, or against a real request for each
of its routes. Prints what is wrong, one thing a line.
"""

import http.client
import json
import os
import re
import sys
from pathlib import Path
from typing import Any, Iterator, Optional
from urllib.parse import parse_qs, urlsplit

TYPES = {"object": dict, "array": list, "string": str, "integer": int, "boolean": bool}
connection = http.client.HTTPConnection("127.0.0.1", int(os.environ["SERVER_PORT"]))


def send(method: str, target: str, body: Any = None,
         headers: Optional[dict[str, str]] = None) -> tuple[int, str, bytes]:
    connection.request(method, target, json.dumps(body) if isinstance(body, dict) else body,
                       {"Authorization": f"Bearer {os.environ['ROOT_TOKEN']}", **(headers or {})})
    reply = connection.getresponse()
    return reply.status, reply.getheader("Content-Type", "").partition(";")[0], reply.read()


DOCUMENT = json.loads(send("GET", "/v1/openapi.json")[2])
OPERATIONS = {(method.upper(), path): operation for path, item in DOCUMENT["paths"].items()
              for method, operation in item.items() if method != "parameters"}
untried = {(*place, route["name"]) for place, operation in OPERATIONS.items()
           for route in operation["x-routes"]}


def resolve(node: Any) -> Any:
    if "$ref" not in node:
        return node
    _, _, kind, name = node["$ref"].split("/")
    return DOCUMENT["components"][kind][name]


def faults(value: Any, schema: Any, where: str) -> Iterator[str]:
    """Stricter than OpenAPI: a member that the schema does not mention is a fault."""
    schema = resolve(schema)
    if "allOf" in schema:
        yield from faults(value, schema["allOf"][0], where)
    elif "anyOf" in schema:
        if all(list(faults(value, each, where)) for each in schema["anyOf"]):
            yield f"{where} fits none of its schemas"
    elif value is None and schema.get("nullable"):
        pass
    elif type(value) is not TYPES[schema["type"]] or value not in schema.get("enum", [value]):
        yield f"{where} cannot be {value!r}"
    elif isinstance(value, list):
        for item in value:
            yield from faults(item, schema["items"], f"{where}[]")
    elif isinstance(value, dict):
        yield from (f"{where} lacks {name}" for name in schema.get("required", [])
                    if name not in value)
        for name, member in value.items():
            own = schema.get("properties", {}).get(name, schema.get("additionalProperties"))
            if own is None:
                yield f"{where}.{name} is not in the schema"
            elif own is not True:
                yield from faults(member, own, f"{where}.{name}")


def report(value: Any, schema: Any, where: str) -> None:
    for fault in faults(value, {"$ref": f"#/components/schemas/{schema}"}
                        if isinstance(schema, str) else schema, where):
        print(fault)


def find_route(method: str, target: str) -> tuple[Any, Any]:
    url = urlsplit(target)
    names = set(parse_qs(url.query, keep_blank_values=True))
    path = min((path for path in DOCUMENT["paths"]
                if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", path), url.path)),
               key=lambda path: path.count("{"))
    operation = OPERATIONS[method, path]
    for name in names - {resolve(each)["name"] for each in operation["parameters"]}:
        print(f"{method} {path} lacks the parameter {name}")
    route = next(route for route in operation["x-routes"]
                 if set(filter(None, route["query"].split("&"))) <= names)
    untried.discard((method, path, route["name"]))
    return operation, route


def call(request: str, body: Any = None, status: Optional[int] = None, **headers: str) -> Any:
    """`status` is that of a failure that is expected."""
    method, target = request.split()
    operation, route = find_route(method, target)
    if isinstance(body, dict):
        report(body, route["takes"], f"{route['name']}: the request")
    got, media, raw = send(method, target, body, headers)
    if (got != status) if status else (str(got) not in route["gives"]):
        sys.exit(f"{route['name']}: the status was {got}: {raw[:300]!r}")
    content = resolve(operation["responses"]["default" if status else str(got)]).get("content", {})
    if raw and media not in content and "*/*" not in content:
        print(f"{route['name']}: the reply cannot be {media}")
    if media != "application/json" or not raw:
        return raw
    reply = json.loads(raw)
    report(reply, content[media]["schema"], f"{method} {target}: the reply")
    report(reply, "Failure" if status else route["gives"][str(got)], f"{route['name']}: the reply")
    return reply


def try_objects() -> None:
    call("POST /v1/buckets", {"name": "box", "quota": "1G", "keep_events": None})
    call("PATCH /v1/buckets/box", {"pack_below": 64})
    call("GET /v1/buckets/box")
    call("GET /v1/buckets")
    etag = call("PUT /v1/box/a", b"text")["etag"]
    call("GET /v1/box/a")
    call("GET /v1/box/a", Range="bytes=0-1")
    call("HEAD /v1/box/a", **{"If-None-Match": etag})
    call("GET /v1/box/a", status=416, Range="bytes=9-")
    call("GET /v1/box/missing", status=404)
    call("POST /v1/box/b", {"source": "a"})
    call("PATCH /v1/box/b", {"key": "dir/c", "access": "public"})
    call("POST /v1/box?move", {"prefix": "dir/", "to": "other/"})
    call("POST /v1/box?batch", b'{"op":"put","key":"d","data":"text"}')
    call("POST /v1/box/upload-tokens", {"key": "e", "ttl_secs": 60})
    call("POST /v1/box/log?append&pending", b"one")
    call("POST /v1/box/log?append&complete")
    call("PUT /v1/box/log?append&pending&position=3", b"two")
    call("POST /v1/box/log?append&abort")
    call("GET /v1/box?delimiter=/&limit=3")
    call("DELETE /v1/box/d")
    call("GET /v1/box?events&after=0")
    call("GET /v1/box?events&after=1", status=410)


def try_uploads() -> None:
    uploads = [f"/v1/box/big?upload_id={call('POST /v1/box/big?uploads')['upload_id']}"
               for _ in range(2)]
    call(f"PUT {uploads[0]}&part_number=1", b"part")
    call(f"POST {uploads[0]}&part_number=2", {"source": "a", "range": "bytes=0-1"})
    call(f"GET {uploads[0]}&limit=1")
    call("GET /v1/box?uploads&limit=1")
    call(f"POST {uploads[0]}", {"parts": [{"part_number": 1}]})
    call(f"DELETE {uploads[1]}")


def try_resources() -> None:
    call("POST /v1/buckets", {"name": "vault", "object_lock": True})
    first = call("PUT /v1/vault/k", b"one")["version_id"]
    call("POST /v1/vault/k?restore", {"version_id": first})
    call("GET /v1/vault?versions&limit=1")
    call("GET /v1/vault?events")
    statement = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject",
                 "Resource": "arn:aws:s3:::vault/*"}
    resources: dict[str, Any] = {
        "/k?tags": {"tags": {"a": "b"}},
        "/k?retention&bypass_governance": {"mode": "governance", "until": "2200-01-01T00:00:00Z"},
        "/k?legal_hold": {"legal_hold": False},
        "/k?acl": {"canned": "public-read"},
        "?acl": {"canned": "private"},
        "?tags": {"tags": {"a": "b"}},
        "?cors": {"CORSRules": [{"AllowedMethods": ["GET"], "AllowedOrigins": ["*"]}]},
        "?lifecycle": {"Rules": [{"Status": "Enabled", "Filter": {"Prefix": "tmp/"},
                                  "Expiration": {"Days": 1}}]},
        "?policy": {"Version": "2012-10-17", "Statement": [statement]},
    }
    for resource, value in resources.items():
        call(f"PUT /v1/vault{resource}", value)
        call(f"GET /v1/vault{resource.partition('&')[0]}")
        if not resource.endswith(("acl", "legal_hold")):
            call(f"DELETE /v1/vault{resource}")
    call("GET /v1/vault/k?retention")
    call("PATCH /v1/vault?access", {"block_public_acls": True})
    call("GET /v1/vault?access")


def try_administration() -> None:
    for path in "/livez", "/readyz", "/metrics", "/v1/openapi.json", "/v1/box?stats":
        call(f"GET {path}")
    archive = call("GET /v1/box?export")
    call("POST /v1/box?import&from=box&prefix=again/", archive)
    call("PUT /v1/box?import&dry_run", archive)
    call("POST /v1/_admin/import?dry_run", call("GET /v1/_admin/export"))
    Path(os.environ["OBJECTS_DATA_DIR"], "box", "outside").write_text("a finding")
    for job in "reconcile", "gc", "verify":
        call(f"POST /v1/_admin/{job}")
    call("GET /v1/_admin/stats")
    call("POST /v1/_admin/settle?bucket=box&dry_run")
    call("GET /v1/_admin/doctor?bucket=box")
    call("PUT /v1/_admin/safe-mode", {"safe_mode": True})
    call("GET /v1/_admin/safe-mode")
    call("POST /v1/_admin/safe-mode", {"safe_mode": False})
    call("POST /v1/_admin/users", {"name": "ann", "email": "ann@example.org"})
    call("POST /v1/_admin/users?rotate&name=ann")
    call("GET /v1/_admin/users")
    call("DELETE /v1/_admin/users?name=ann")
    call("DELETE /v1/buckets/absent")


def try_ending() -> None:
    """The stream has no end of its own, so its token is withdrawn."""
    _, route = find_route("GET", "/v1/box?events&follow")
    stream = http.client.HTTPConnection(connection.host, connection.port)
    stream.request("GET", "/v1/box?events&follow",
                   headers={"Authorization": f"Bearer {os.environ['ROOT_TOKEN']}"})
    reply = stream.getresponse()
    if reply.getheader("Content-Type") not in route["gives"]["200"]:
        print(f"FollowEvents: the reply cannot be {reply.getheader('Content-Type')}")
    report(json.loads(reply.readline()), "Event", "FollowEvents: a line")
    os.environ["ROOT_TOKEN"] = call("POST /v1/_admin/root-token?rotate")["token"]
    call("PUT /v1/box/unseen", b"")
    while "error" not in (line := json.loads(reply.readline().strip() or "{}")):
        if line.get("key") == "unseen" or reply.isclosed():
            sys.exit("FollowEvents: the stream outlived its token")
    report(line, "Failure", "FollowEvents: the last line")


def check_replies() -> None:
    for part in try_objects, try_uploads, try_resources, try_administration, try_ending:
        part()
    for method, path, name in sorted(untried):
        print(f"{name} ({method} {path}) is not tried by {Path(__file__).name}")


def check_routes(table: str) -> None:
    described = {(method, name) for method, _, name in untried}
    for entry in re.findall(r"^\t\{\..*?\},$", table, re.S | re.M):
        fields = dict(re.findall(r'\.(\w+) = (?:HTTP_|")?(\w+)', entry))
        if "operation" not in fields:
            print(f"the route of {fields['handle']} has no .operation")
        elif (fields["method"], fields["operation"]) not in described:
            print(f"{fields['operation']} is not among the x-routes of fcgi/rest/openapi.json")
    for kind, name in set(re.findall(r'"#/components/(\w+)/([^"]+)"', json.dumps(DOCUMENT))):
        if name not in DOCUMENT["components"][kind]:
            print(f"{name} is not among the {kind} of fcgi/rest/openapi.json")
    if len({operation["operationId"] for operation in OPERATIONS.values()}) < len(OPERATIONS):
        print("two operations have one operationId")


if __name__ == "__main__":
    if sys.argv[1] == "routes":
        check_routes(Path(sys.argv[2]).read_text())
    else:
        check_replies()
