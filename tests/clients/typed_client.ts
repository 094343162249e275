// A client whose every path, parameter and body is checked against the generated types.
import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

declare const process: { env: Record<string, string> };

const client = createClient<paths>({
  baseUrl: process.env.SERVER_URL,
  headers: { Authorization: `Bearer ${process.env.ROOT_TOKEN}` },
});
const bucket = "typed";
const path = { bucket, key: "dir/a b" };

const made = await client.POST("/v1/buckets", { body: { name: bucket, quota: "1M" } });
console.log(made.data?.quota);

const stored = await client.PUT("/v1/{bucket}/{key}", {
  params: { path, header: { "If-None-Match": "*" } },
  body: "hello",
  bodySerializer: (body) => body,
});
console.log(stored.data && "size" in stored.data && stored.data.size);
console.log((await client.GET("/v1/{bucket}/{key}", { params: { path }, parseAs: "text" })).data);

const page = await client.GET("/v1/{bucket}", {
  params: { path: { bucket }, query: { events: true, after: 0 } },
});
if (typeof page.data === "object" && "cursor" in page.data) {
  const { events } = page.data as components["schemas"]["EventPage"];
  console.log(events.map((event) => `${event.kind} ${event.key}`).join());
}

const refused = await client.DELETE("/v1/buckets/{bucket}", { params: { path: { bucket } } });
console.log(refused.error?.error.code);

export function mustNotCompile() {
  // @ts-expect-error a bucket needs a name
  client.POST("/v1/buckets", { body: {} });
  // @ts-expect-error a limit is a number
  client.GET("/v1/{bucket}", { params: { path: { bucket }, query: { limit: "many" } } });
}
