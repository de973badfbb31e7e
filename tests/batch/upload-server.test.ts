import { once } from "node:events";
import { request } from "node:http";
import { expect, it, onTestFinished, vi } from "vitest";
import { createUploadServer } from "../../examples/upload-server";
import { preprocess, readBatch } from "../../lib";
import { brainVision, edf, until } from "./support";

vi.mock("exg-native", () => import("../../lib"));
vi.mock("../../lib/pipeline/presets/calls", { spy: true });

async function serve(settings) {
  const server = createUploadServer(settings).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}/preprocess`;
  const post = (body, query = "") => fetch(url + query, { method: "POST", body, duplex: "half" });
  const open = () => request(url, { method: "POST" }).on("error", () => {});
  return { server, post, open };
}

it("answers an upload with its epochs", async () => {
  const { post } = await serve();
  const response = await post(edf(1));
  expect(response.headers.get("exg-shape")).toBe("2,3,1280");
  expect((await readBatch(new Uint8Array(await response.arrayBuffer()))).data).toEqual(
    (await preprocess(edf(1))).data,
  );
});

it.each([
  ["a stated size past the limit", Buffer.alloc(3e6), "", 413, "EXG_LIMIT"],
  ["a chunked body past the limit", new Blob([Buffer.alloc(3e6)]).stream(), "", 413, "EXG_LIMIT"],
  ["a small file of a long time", edf(0, 2000, 1), "", 413, "EXG_LIMIT"],
  ["an unknown format", Buffer.alloc(500, 1), "", 415, "EXG_UNSUPPORTED"],
  ["a cut header", edf(0).subarray(0, 300), "", 422, "EXG_FORMAT"],
  ["a header without its data", brainVision("a.eeg"), "", 422, "EXG_FORMAT"],
  ["too few electrodes", edf(0), "?preset=luna", 422, "EXG_INVALID_ARGUMENT"],
  ["an unknown preset", edf(0), "?preset=x", 404, "NOT_FOUND"],
])("refuses %s", async (_, body, query, status, code) => {
  const { post } = await serve({ maxBytes: 1e5, maxChannelHours: 1 });
  const response = await post(body, query);
  expect([response.status, (await response.json()).code]).toEqual([status, code]);
});

it("is busy while its places are taken, and frees that of a client who leaves", async () => {
  const { server, post, open } = await serve({ maxRequests: 1 });
  const slow = open();
  slow.write("0");
  await once(server, "request");
  expect((await post(edf(0))).status).toBe(503);
  slow.destroy();
  await until(async () => (await post(edf(0))).status === 200);
});

it("drops a client at the deadline", async () => {
  const { open } = await serve({ deadlineMs: 100 });
  const slow = open();
  slow.write("0");
  expect((await once(slow, "error"))[0].code).toBe("ECONNRESET");
});

it("cancels the computation when the client leaves", async () => {
  const { open } = await serve();
  const client = open();
  const actual = await vi.importActual("../../lib/pipeline/presets/calls");
  let work = null;
  preprocess.mockImplementationOnce((raw, options) => {
    client.destroy();
    work = once(options.signal, "abort").then(() => actual.preprocess(raw, options));
    return work;
  });
  client.end(edf(0));
  await until(() => work !== null);
  await expect(work).rejects.toMatchObject({ name: "AbortError" });
});
