// Turns an uploaded recording into epochs: tsx examples/upload-server.ts [PORT]
//   curl --data-binary @night.edf -o night.safetensors 'http://127.0.0.1:8080/preprocess?preset=luna'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { basename } from "node:path";
import { finished } from "node:stream/promises";
import { ExgError, encodeEpochs, openRaw, preprocess, preprocessLuna } from "exg-native";

const DEFAULTS = {
  /** Of an upload, and of its result. */
  maxBytes: 2 ** 30,
  /** A tiny file at a very low rate can claim months, and the result grows with that. */
  maxChannelHours: 64 * 48,
  /** Requests that are uploading, computing or downloading. Any more are told to come back. */
  maxRequests: 4,
  /** So that a slow client cannot keep its place for ever. */
  deadlineMs: 600_000,
};
type Settings = typeof DEFAULTS;

const LIMITS = {
  maxChannels: 1024,
  maxHeaderBytes: 2 ** 24,
  maxDecompressedBytes: 2 ** 28,
};
const LINGER_MS = 2000;
const STATUS: Record<string, number> = {
  EXG_INVALID_ARGUMENT: 422,
  EXG_FORMAT: 422,
  EXG_NON_FINITE: 422,
  EXG_UNSUPPORTED: 415,
  EXG_LIMIT: 413,
};

/** Closing on a client that is still sending can lose the answer, so its bytes are dropped for a moment first. */
function refuse(response: ServerResponse, status: number, code: string, message: string): void {
  const { req: request } = response;
  response.writeHead(status, { "content-type": "application/json", "x-content-type-options": "nosniff" });
  response.end(JSON.stringify({ code, message }));
  request.resume();
  setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
}

async function convert(
  response: ServerResponse,
  preset: "default" | "luna",
  settings: Settings,
): Promise<void> {
  const { req: request } = response;
  const { maxBytes, maxChannelHours } = settings;
  if (Number(request.headers["content-length"]) > maxBytes)
    throw new ExgError("EXG_LIMIT", `An upload may have at most ${maxBytes} bytes.`);
  const left = new AbortController();
  const { signal } = left;
  const deadline = setTimeout(() => response.destroy(), settings.deadlineMs).unref();
  response.once("close", () => {
    clearTimeout(deadline);
    left.abort();
  });
  if (request.headers.expect) response.writeContinue();
  const raw = await openRaw(request, { limits: { ...LIMITS, maxBytes }, signal }).catch((error: ExgError) => {
    // With no system error behind it, this is a header that came without its data file.
    throw error.code === "EXG_IO" && !error.cause ? new ExgError("EXG_FORMAT", error.message) : error;
  });
  try {
    if (raw.info.nChan * raw.duration > 3600 * maxChannelHours)
      throw new ExgError("EXG_LIMIT", `A recording may have at most ${maxChannelHours} channel-hours.`);
    const epochs = await (preset === "luna" ? preprocessLuna : preprocess)(raw, { signal });
    const bytes = await encodeEpochs(epochs, { layout: preset === "luna" ? "luna" : "batch", signal });
    response.writeHead(200, {
      "content-type": "application/octet-stream",
      "content-length": bytes.length,
      "exg-shape": epochs.shape.join(","),
      "exg-warnings": [...new Set(epochs.warnings.map(({ code }) => code))].join(","),
    });
    await finished(response.end(bytes));
  } finally {
    raw.close();
  }
}

function answerFailure(response: ServerResponse, error: Error): void {
  if (response.destroyed || response.headersSent) {
    response.destroy();
  } else if (error instanceof ExgError && error.code in STATUS) {
    refuse(response, STATUS[error.code], error.code, error.message);
  } else {
    // Our own fault, and its message may hold our paths.
    console.error(error);
    refuse(response, 500, "INTERNAL", "The server failed.");
  }
}

export function createUploadServer(given: Partial<Settings> = {}): Server {
  const settings = { ...DEFAULTS, ...given };
  let running = 0;
  const handle = (request: IncomingMessage, response: ServerResponse): void => {
    const route = /^\/preprocess(?:\?preset=(default|luna))?$/.exec(request.url ?? "");
    if (request.method !== "POST" || !route) {
      refuse(response, 404, "NOT_FOUND", "POST a recording to /preprocess or /preprocess?preset=luna.");
    } else if (running >= settings.maxRequests) {
      refuse(response.setHeader("retry-after", 5), 503, "BUSY", "The server is busy. Try again shortly.");
    } else {
      running++;
      convert(response, route[1] === "luna" ? "luna" : "default", settings)
        .catch((error: Error) => answerFailure(response, error))
        .finally(() => running--);
    }
  };
  // A client that asks first is refused before it sends its body.
  return createServer({ requestTimeout: 0, headersTimeout: 10_000 }, handle).on("checkContinue", handle);
}

if (/^upload-server\b/.test(basename(process.argv[1] ?? ""))) {
  const server = createUploadServer().listen(Number(process.argv[2] ?? 8080), "127.0.0.1", () => {
    console.log(`POST a recording to http://127.0.0.1:${(server.address() as AddressInfo).port}/preprocess`);
  });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close());
}
