// Stores $TREE in the bucket $B with the JavaScript SDK, and fetches it into ./back.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { pipeline } = require("node:stream/promises");
const sdk = require("@aws-sdk/client-s3");
const { Upload } = require("@aws-sdk/lib-storage");
const { getSignedUrl } = require("@aws-sdk/s3-request-presigner");

const { B: Bucket, TREE, SERVER_URL } = process.env;
const client = new sdk.S3({ endpoint: SERVER_URL });

function* files(directory) {
  for (const entry of fs.readdirSync(directory, { withFileTypes: true })) {
    const file = path.join(directory, entry.name);
    if (entry.isDirectory()) yield* files(file);
    else yield file;
  }
}

async function store() {
  for (const file of files(TREE)) {
    const params = { Bucket, Key: path.relative(TREE, file), Body: fs.createReadStream(file) };
    await new Upload({ client, params }).done();
    // A stream given to PutObject travels as aws-chunked, with a trailer.
    await client.putObject({ ...params, Key: "streamed", Body: fs.createReadStream(file) });
    const streamed = await client.headObject({ Bucket, Key: "streamed" });
    assert.equal(streamed.ContentLength, fs.statSync(file).size);
  }
}

async function fetchBack() {
  for await (const page of sdk.paginateListObjectsV2({ client, pageSize: 4 }, { Bucket })) {
    for (const { Key } of page.Contents) {
      const file = path.join("back", Key);
      fs.mkdirSync(path.dirname(file), { recursive: true });
      await pipeline((await client.getObject({ Bucket, Key })).Body, fs.createWriteStream(file));
    }
  }
}

async function presignedUrls() {
  const place = { Bucket, Key: "pre signed+é" };
  const put = new sdk.PutObjectCommand({ ...place, Metadata: { made_by: "url" } });
  const stored = await fetch(await getSignedUrl(client, put), { method: "PUT", body: "text" });
  assert.equal(stored.status, 200, await stored.text());
  const reply = await fetch(await getSignedUrl(client, new sdk.GetObjectCommand(place)));
  assert.equal(await reply.text(), "text");
  assert.equal(reply.headers.get("x-amz-meta-made_by"), "url");
  await client.deleteObjects({ Bucket, Delete: { Objects: [{ Key: place.Key }, { Key: "streamed" }] } });
}

async function main() {
  await client.createBucket({ Bucket });
  await store();
  await presignedUrls();
  await fetchBack();
}

main();
