"""Stores $TREE in the bucket $B with boto3, fetches it into ./back, and tries other calls."""

import os
import ssl
import urllib.request
from pathlib import Path

import boto3
from botocore.config import Config

BUCKET = os.environ["B"]
TREE = Path(os.environ["TREE"])
CA = os.environ.get("SERVER_CA")
CONNECTION = {"endpoint_url": os.environ["SERVER_URL"], "verify": CA}
s3 = boto3.client("s3", **CONNECTION)


def keys() -> list[str]:
    pages = s3.get_paginator("list_objects_v2").paginate(
        Bucket=BUCKET, PaginationConfig={"PageSize": 4})
    return [entry["Key"] for page in pages for entry in page.get("Contents", [])]


def round_trip() -> None:
    for path in TREE.rglob("*"):
        if path.is_file():
            s3.upload_file(str(path), BUCKET, str(path.relative_to(TREE)))
    for key in keys():
        path = Path("back", key)
        path.parent.mkdir(parents=True, exist_ok=True)
        s3.download_file(BUCKET, key, str(path))


def presigned_urls() -> None:
    """boto3 makes these with Signature V2."""
    context = ssl.create_default_context(cafile=CA)
    place = {"Bucket": BUCKET, "Key": "pre signed+é"}
    url = s3.generate_presigned_url(
        "put_object", dict(place, ContentType="a/b", Metadata={"made_by": "url"}))
    request = urllib.request.Request(url, b"text", {"Content-Type": "a/b"}, method="PUT")
    urllib.request.urlopen(request, context=context).close()
    url = s3.generate_presigned_url("get_object", {**place, "ResponseContentType": "c/d; e=f"})
    with urllib.request.urlopen(url, context=context) as reply:
        assert reply.read() == b"text"
        assert reply.headers["Content-Type"] == "c/d; e=f"
        assert reply.headers["x-amz-meta-made_by"] == "url"
    s3.delete_objects(Bucket=BUCKET, Delete={"Objects": [{"Key": place["Key"]}]})


def signature_v2_and_control_characters() -> None:
    old = boto3.client("s3", config=Config(signature_version="s3"), **CONNECTION)
    place = {"Bucket": BUCKET, "Key": "bell\a\r\n"}
    # Debian 12's botocore signs this one call wrongly with V2: as "?uploads?uploads".
    upload = {**place, "UploadId": s3.create_multipart_upload(**place)["UploadId"]}
    etag = old.upload_part(PartNumber=1, Body=b"text", **upload)["ETag"]
    old.complete_multipart_upload(
        MultipartUpload={"Parts": [{"PartNumber": 1, "ETag": etag}]}, **upload)
    assert old.list_objects(Bucket=BUCKET, Prefix="bell")["Contents"][0]["Key"] == place["Key"]
    assert old.get_object(**place)["Body"].read() == b"text"
    old.delete_object(**place)


s3.create_bucket(Bucket=BUCKET)
round_trip()
presigned_urls()
signature_v2_and_control_characters()
