import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { createModelServer } from "../../examples/model-server";
import { presetSteps, runPipeline } from "../../lib";
import { expectClose } from "../support/compare";
import { FLOAT, INT64, peakModel } from "../support/onnx";

vi.mock("exg-native", () => import("../../lib"));

const sample = readFileSync("examples/sample_raw.fif");
const ANY = [["x", FLOAT, ["n", "c", "t"]]];

async function serve(model, pipeline, settings) {
  const folder = mkdtempSync(join(tmpdir(), "exg-model-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "model.onnx"), model);
  const server = await createModelServer(join(folder, "model.onnx"), pipeline, settings);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}/predict`;
  const post = async (body) => {
    const response = await fetch(url, { method: "POST", body });
    return { status: response.status, ...(await response.json()) };
  };
  return { server, url, post };
}

const peaksOf = (data, length) =>
  Array.from({ length: data.length / length }, (_, i) =>
    Math.max(...data.subarray(i * length, (i + 1) * length)),
  );

it.each(["n", 1])("answers with the model's output for each epoch, with a first axis of %s", async (n) => {
  const { post } = await serve(peakModel([["x", FLOAT, [n, "c", 1280]]]), "zuna-1.1", { batchSize: 2 });
  const [answer, epochs] = [await post(sample), await runPipeline(sample, "zuna-1.1")];
  expect(answer).toMatchObject({ status: 200, onsets: [...epochs.onsets], chNames: epochs.chNames });
  expect(answer.outputs.peak).toHaveLength(epochs.shape[0]);
  expectClose(answer.outputs.peak.flat(), peaksOf(epochs.data, 1280), () => 1e-6);
});

it("gives patches of a second, ids and positions to a model that takes them", async () => {
  const steps = presetSteps("labram", { electrodes: "available", epochDur: 4 });
  const { data, shape, chPos } = await runPipeline(sample, steps, { dtype: "float32" });
  const inputs = [
    ["x", FLOAT, ["n", "c", 4, 200]],
    ["ids", INT64, [shape[1] + 1]],
    ["positions", FLOAT, ["n", "c", 3]],
  ];
  const peaks = async (source) =>
    (await (await serve(peakModel(inputs, source), steps)).post(sample)).outputs.peak;
  expectClose((await peaks("x")).flat(), peaksOf(data, 200), () => 1e-5);
  expectClose((await peaks("positions")).at(-1), peaksOf(chPos.data, 3), () => 1e-7);
});

it.each([
  ["an unknown format", ANY, "zuna-1", {}, Buffer.alloc(500, 1), 415, /format/],
  ["too many bytes", ANY, "zuna-1", { maxBytes: 1000 }, sample, 413, /maxBytes/],
  ["too long a recording", ANY, "zuna-1", { maxChannelHours: 0.001 }, sample, 413, /channel-hours/],
  ["too large an answer", ANY, "zuna-1", { maxValues: 3 }, sample, 413, /3 values/],
  ["missing electrodes", ANY, "labram", {}, sample, 422, /T1/],
  ["less than an epoch", ANY, [{ step: "epoch", duration: 900 }], {}, sample, 422, /no whole epoch/],
  ["another shape", [["x", FLOAT, ["n", 99, 1280]]], "zuna-1", {}, sample, 422, /takes \[n,99,1280\]/],
])("refuses %s", async (_, inputs, pipeline, settings, body, status, message) => {
  const { post } = await serve(peakModel(inputs), pipeline, settings);
  expect(await post(body)).toMatchObject({ status, message: expect.stringMatching(message) });
});

it("is busy while its places are taken, and drops a slow client at the deadline", async () => {
  const { server, url, post } = await serve(peakModel(ANY), "zuna-1", { maxRequests: 1, deadlineMs: 1500 });
  const slow = request(url, { method: "POST" });
  const dropped = once(slow, "error");
  slow.write("0");
  await once(server, "request");
  expect((await post("0")).status).toBe(503);
  await dropped;
  await vi.waitFor(async () => expect((await post(Buffer.alloc(500, 1))).status).toBe(415));
});

it("installs onnxruntime-node without its script, which downloads GPU libraries", () => {
  const json = (path) => JSON.parse(readFileSync(path, "utf8"));
  expect(json("package.json").allowScripts).toMatchObject({ "onnxruntime-node": false });
  // An npm that knows no allowScripts goes by this mark. Take it out again if npm has put it back.
  expect(
    json("package-lock.json").packages["node_modules/onnxruntime-node"].hasInstallScript,
  ).toBeUndefined();
});
