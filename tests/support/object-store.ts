// A store on loopback that behaves as S3 does towards presigned URLs, and a reader of bytes. Both count what they give.

import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const SIGNATURE = "5ec2e7";

export function readerOf(name, bytes) {
  const reader = {
    name,
    size: bytes.length,
    calls: [],
    fetched: 0,
    async read(offset, length) {
      reader.calls.push([offset, length]);
      reader.fetched += length;
      return bytes.subarray(offset, offset + length);
    },
  };
  return reader;
}

export const readersOf = (files = {}) =>
  Object.fromEntries(Object.entries(files).map(([name, bytes]) => [name, readerOf(name, bytes)]));

/** `store.fault(request, response, answer)` may answer in the store's place; `answer` is what that would have sent. */
export async function objectStore(objects = {}) {
  const store = { objects, requests: [], sent: 0, fault: undefined };
  const tags = new WeakMap();
  const get = (bytes, range) => {
    if (!bytes) return { status: 404 };
    if (!tags.has(bytes)) tags.set(bytes, `"${createHash("md5").update(bytes).digest("hex")}"`);
    const etag = tags.get(bytes);
    if (!range) return { status: 200, headers: { etag }, body: bytes };
    const [first, asked] = /^bytes=(\d+)-(\d+)$/.exec(range).slice(1).map(Number);
    if (first >= bytes.length) return { status: 416 };
    const last = Math.min(asked, bytes.length - 1);
    const headers = { etag, "content-range": `bytes ${first}-${last}/${bytes.length}` };
    return { status: 206, headers, body: bytes.subarray(first, last + 1) };
  };
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const url = new URL(request.url, store.origin);
    const key = decodeURIComponent(url.pathname.slice(1));
    store.requests.push({ method, key, headers });
    const sent = await buffer(request).catch(() => undefined);
    let answer = { status: 403 };
    if (url.searchParams.get("X-Amz-Signature") === SIGNATURE + method)
      answer =
        method === "GET"
          ? get(objects[key], headers.range)
          : { status: headers["content-length"] ? 200 : 411 };
    if (store.fault?.(request, response, answer)) return;
    if (method === "PUT" && answer.status === 200 && sent) objects[key] = sent;
    const length = answer.body?.length ?? 0;
    store.sent += length;
    response.writeHead(answer.status, { "content-length": length, ...answer.headers }).end(answer.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  store.origin = `http://127.0.0.1:${server.address().port}`;
  store.presign = (method, key) => `${store.origin}/${encodeURI(key)}?X-Amz-Signature=${SIGNATURE}${method}`;
  return store;
}
