// usage: node otlp_schema.cjs RECEIVED
//
// Passes each request that receiver.py recorded through OTLP's protobuf schema, as compiled in
// OpenTelemetry's own package. What the schema lacks does not come back. Prints the span count.
"use strict";

const assert = require("node:assert");
const fs = require("node:fs");
const root = require("@opentelemetry/otlp-transformer/build/src/generated/root");

const Request = root.opentelemetry.proto.collector.trace.v1.ExportTraceServiceRequest;
// OTLP's JSON has these in hex, where protobuf's has base64.
const ID_BYTES = { traceId: 16, spanId: 8, parentSpanId: 8 };
let spans = 0;

function revive(name, value) {
  if (!Object.hasOwn(ID_BYTES, name)) return value;
  assert.match(value, new RegExp(`^[0-9a-f]{${2 * ID_BYTES[name]}}$`));
  spans += name === "spanId";
  return Buffer.from(value, "hex").toString("base64");
}

for (const line of fs.readFileSync(process.argv[2], "utf8").trim().split("\n")) {
  const { headers, body } = JSON.parse(line);
  const sent = JSON.parse(body, revive);
  const message = Request.fromObject(sent);

  assert.equal(headers["content-type"], "application/json");
  assert.equal(Request.verify(message), null);
  const decoded = Request.decode(Request.encode(message).finish());
  assert.deepStrictEqual(Request.toObject(decoded, { longs: String, bytes: String }), sent);
}
console.log(spans);
