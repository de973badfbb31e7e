// Answers an uploaded recording with a model's outputs for each epoch. See docs/guides/serve-a-model.md.
//   tsx examples/model-server.ts MODEL.onnx [--preset NAME | --config STEPS.json] [--port PORT]
//   curl --data-binary @night.edf http://127.0.0.1:8080/predict
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { basename } from "node:path";
import { parseArgs } from "node:util";
import {
  type Epochs,
  ExgError,
  openRaw,
  type Pipeline,
  type PresetName,
  pipelineBatches,
  presetSteps,
} from "exg-native";
import { InferenceSession, Tensor } from "onnxruntime-node";

const USAGE = "Usage: model-server MODEL.onnx [--preset NAME | --config STEPS.json] [--port PORT]";
const DEFAULTS = {
  batchSize: 32,
  maxBytes: 2 ** 30,
  /** A tiny file at a very low rate can claim months. */
  maxChannelHours: 64 * 48,
  /** Numbers in one answer. */
  maxValues: 2 ** 20,
  /** Requests at a time. Any more are told to come back. */
  maxRequests: 2,
  /** So that a slow client cannot keep its place for ever. */
  deadlineMs: 600_000,
};
type Settings = typeof DEFAULTS;
type Port = InferenceSession.TensorValueMetadata;

interface Answer {
  onsets: number[];
  chNames: string[];
  /** By the model's names for them: a flat list of values for each epoch. */
  outputs: Record<string, number[][]>;
  warnings: Epochs["warnings"];
}

const STATUS: Record<string, number> = { EXG_LIMIT: 413, EXG_UNSUPPORTED: 415 };

/** The model's first input takes the epochs. Adapt the rest to your model's. */
function tensorFor({ name, type, shape }: Port, isFirst: boolean, batch: Epochs<Float32Array>): Tensor {
  const [n, channels, times] = batch.shape;
  if (isFirst) {
    // LaBraM and CBraMod view each epoch as patches of one second.
    const patch = typeof shape[3] === "number" ? shape[3] : batch.sfreq;
    const dims = shape.length === 4 ? [n, channels, times / patch, patch] : batch.shape;
    if (
      dims.every((size, i) => Number.isInteger(size) && (typeof shape[i] !== "number" || shape[i] === size))
    )
      return new Tensor("float32", batch.data, dims);
    throw new ExgError(
      "EXG_INVALID_ARGUMENT",
      `The model takes [${shape}], but this recording gives [${dims}].`,
    );
  }
  // LaBraM's ids begin with 0, for its class token.
  if (type === "int64" && batch.chIds) return new Tensor("int64", [0, ...batch.chIds].map(BigInt));
  if (type !== "float32" || shape.at(-1) !== 3) throw new Error(`Nothing feeds the model's input "${name}".`);
  const positions = Float32Array.from(
    { length: n * channels * 3 },
    (_, i) => batch.chPos.data[i % (channels * 3)],
  );
  return new Tensor("float32", positions, [n, channels, 3]);
}

async function predict(
  model: InferenceSession,
  pipeline: Pipeline,
  upload: IncomingMessage,
  { batchSize, maxBytes, maxChannelHours, maxValues, signal }: Settings & { signal: AbortSignal },
): Promise<Answer> {
  const limits = { maxBytes, maxChannels: 1024, maxHeaderBytes: 2 ** 24, maxDecompressedBytes: 2 ** 28 };
  const raw = await openRaw(upload, { limits, signal });
  try {
    if ((raw.info.nChan * raw.duration) / 3600 > maxChannelHours)
      throw new ExgError("EXG_LIMIT", `This server takes up to ${maxChannelHours} channel-hours.`);
    const outputs: Answer["outputs"] = Object.fromEntries(model.outputNames.map((name) => [name, []]));
    const answer: Answer = { onsets: [], chNames: [], outputs, warnings: [] };
    let values = 0;
    for await (const batch of pipelineBatches(raw, pipeline, { batchSize, dtype: "float32", signal })) {
      const epochs = batch as Epochs<Float32Array>;
      const feeds = model.inputMetadata.map((port, i) => [
        port.name,
        tensorFor(port as Port, i === 0, epochs),
      ]);
      for (const [name, { data, dims }] of Object.entries(await model.run(Object.fromEntries(feeds)))) {
        if (dims[0] !== epochs.shape[0])
          throw new Error(`The model's output "${name}" has no row for each epoch.`);
        values += data.length;
        if (values > maxValues)
          throw new ExgError("EXG_LIMIT", `An answer may have up to ${maxValues} values.`);
        const all = Array.from(data as ArrayLike<unknown>, Number);
        const size = all.length / dims[0];
        for (let at = 0; at < all.length; at += size) outputs[name].push(all.slice(at, at + size));
      }
      answer.onsets.push(...epochs.onsets);
      Object.assign(answer, { chNames: epochs.chNames, warnings: epochs.warnings });
    }
    if (answer.onsets.length > 0) return answer;
    throw new ExgError("EXG_INVALID_ARGUMENT", `This recording of ${raw.duration} s gives no whole epoch.`);
  } finally {
    raw.close();
  }
}

function reply(response: ServerResponse, status: number, body: object): void {
  if (response.destroyed) return;
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  // Closing at once on a client that is still sending could lose the answer.
  const upload = response.req.resume();
  setTimeout(() => upload.complete || upload.destroy(), 2000).unref();
}

export async function createModelServer(
  path: string,
  pipeline: Pipeline,
  given: Partial<Settings> = {},
): Promise<Server> {
  const model = await InferenceSession.create(path);
  const [fixed] = (model.inputMetadata[0] as Port).shape;
  if (typeof fixed === "number" && fixed > 1)
    throw new Error(
      `The model takes exactly ${fixed} epochs. Export it with a first axis of 1 or of any length.`,
    );
  const settings = { ...DEFAULTS, ...given, ...(fixed === 1 && { batchSize: 1 }) };
  let running = 0;
  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (request.method !== "POST" || request.url !== "/predict")
      return reply(response, 404, { code: "NOT_FOUND", message: "POST a recording to /predict." });
    if (running >= settings.maxRequests)
      return reply(response, 503, { code: "BUSY", message: "Try again shortly." });
    const closed = new AbortController();
    response.once("close", () => closed.abort());
    const deadline = setTimeout(() => response.destroy(), settings.deadlineMs);
    running++;
    try {
      reply(response, 200, await predict(model, pipeline, request, { ...settings, signal: closed.signal }));
    } catch (error) {
      if (closed.signal.aborted) return;
      // An error of the system is our own fault, and its message may hold our paths.
      if (error instanceof ExgError && !(error.code === "EXG_IO" && error.cause))
        return reply(response, STATUS[error.code] ?? 422, { code: error.code, message: error.message });
      console.error(error);
      reply(response, 500, { code: "INTERNAL", message: "The server failed." });
    } finally {
      clearTimeout(deadline);
      running--;
    }
  }
  return createServer({ requestTimeout: 0, headersTimeout: 10_000 }, handle);
}

async function main(): Promise<void> {
  const text = { type: "string" } as const;
  const { values, positionals } = parseArgs({
    options: { preset: text, config: text, port: text },
    allowPositionals: true,
  });
  if (positionals.length !== 1 || (values.preset && values.config)) throw new Error(USAGE);
  const { preset = "luna", config, port = 8080 } = values;
  // LUNA's network takes z-scores, which its preset gives only when asked.
  const pipeline = config
    ? JSON.parse(await readFile(config, "utf8"))
    : presetSteps(preset as PresetName, preset === "luna" ? { normalize: true } : {});
  const server = await createModelServer(positionals[0], pipeline);
  server.listen(Number(port), "127.0.0.1", () =>
    console.log(`POST a recording to http://127.0.0.1:${(server.address() as AddressInfo).port}/predict`),
  );
  process.once("SIGINT", () => server.close()).once("SIGTERM", () => server.close());
}

if (/^model-server\b/.test(basename(process.argv[1] ?? ""))) {
  main().catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}
