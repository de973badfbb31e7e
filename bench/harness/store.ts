// An object store on loopback, in a process of its own, so that its time and memory are not the probe's.

import { fork } from "node:child_process";
import { once } from "node:events";
import { createReadStream, createWriteStream, mkdirSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as delay } from "node:timers/promises";
import { STANDARD_10_20 } from "exg-native";
import type { EdfSignal } from "./edf";
import { PEERS_DIR } from "./peers";

export const DELAY_MS = 30;

export function eegSignals(channels: number, sfreq: number): EdfSignal[] {
  return Array.from({ length: channels }, (_, c) => [`EEG ${STANDARD_10_20[c] ?? `X${c}`}`, sfreq, "uV"]);
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

interface Traffic {
  requests: number;
  bytes: number;
}

export interface Store {
  /** Its objects are the files here. */
  folder: string;
  origin: string;
  /** The GETs since this was last asked. */
  traffic(): Promise<Traffic>;
}

export async function withStore<T>(use: (store: Store) => Promise<T>): Promise<T> {
  mkdirSync(PEERS_DIR, { recursive: true });
  const folder = mkdtempSync(join(PEERS_DIR, "store-"));
  const child = fork(__filename, [folder]);
  try {
    const [port] = await once(child, "message");
    const traffic = async (): Promise<Traffic> => {
      child.send("traffic");
      return (await once(child, "message"))[0];
    };
    return await use({ folder, origin: `http://127.0.0.1:${port}`, traffic });
  } finally {
    child.kill();
    rmSync(folder, { recursive: true });
  }
}

function serve(folder: string): void {
  let traffic: Traffic = { requests: 0, bytes: 0 };
  const server = createServer(async (request, response) => {
    const path = join(folder, basename(request.url ?? ""));
    await delay(DELAY_MS);
    if (request.method === "PUT") {
      await pipeline(request, createWriteStream(path));
      return void response.end();
    }
    const { size } = statSync(path);
    const [start, asked] = /(\d+)-(\d+)/
      .exec(request.headers.range ?? "")
      ?.slice(1)
      .map(Number) ?? [0, size];
    const end = Math.min(asked, size - 1);
    traffic.requests++;
    traffic.bytes += end + 1 - start;
    if (request.headers.range) response.setHeader("content-range", `bytes ${start}-${end}/${size}`);
    response.writeHead(request.headers.range ? 206 : 200, { "content-length": end + 1 - start });
    await pipeline(createReadStream(path, { start, end, highWaterMark: 2 ** 20 }), response).catch(() => {});
  });
  server.listen(0, "127.0.0.1", () => process.send?.((server.address() as AddressInfo).port));
  process.on("disconnect", () => process.exit());
  process.on("message", () => {
    process.send?.(traffic);
    traffic = { requests: 0, bytes: 0 };
  });
}

if (require.main === module) serve(process.argv[2]);
