// Reads and writes presigned URLs on a real S3 server: MinIO on loopback, from the PATH or else from conda-forge.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createHash, createHmac, randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { inspect } from "node:util";
import { writeNoise } from "../bench/harness/edf";
import { freePort } from "../bench/harness/store";
import { httpSource, openRaw, preprocessToFile } from "../lib";
import { parseJob, runJob } from "../lib/batch/job";
import { hasCommand, main, root, run } from "./build/shell";

const [USER, PASSWORD] = ["exg-test", randomUUID()];

function findMinio(): string {
  if (hasCommand("minio")) return "minio";
  const folder = join(root, ".deps/minio");
  if (!existsSync(join(folder, "bin/minio"))) {
    if (!hasCommand("micromamba")) throw new Error("This check needs minio, or micromamba to install it.");
    run("micromamba", ["create", "-y", "-q", "-p", folder, "-c", "conda-forge", "minio-server"]);
  }
  return join(folder, "bin/minio");
}

/** AWS Signature Version 4, in the query. */
function presign(origin: string, method: string, key: string, seconds: number = 600): string {
  const url = new URL(`/bucket/${key}`, origin);
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
  const scope = [time.slice(0, 8), "us-east-1", "s3", "aws4_request"];
  const query = new URLSearchParams({
    "X-Amz-Algorithm": "AWS4-HMAC-SHA256",
    "X-Amz-Credential": [USER, ...scope].join("/"),
    "X-Amz-Date": time,
    "X-Amz-Expires": String(seconds),
    "X-Amz-SignedHeaders": "host",
  });
  const request = [method, url.pathname, query, `host:${url.host}\n`, "host", "UNSIGNED-PAYLOAD"].join("\n");
  const text = [
    "AWS4-HMAC-SHA256",
    time,
    scope.join("/"),
    createHash("sha256").update(request).digest("hex"),
  ];
  let signature = Buffer.from(`AWS4${PASSWORD}`);
  for (const part of [...scope, text.join("\n")])
    signature = createHmac("sha256", signature).update(part).digest();
  return `${url}?${query}&X-Amz-Signature=${signature.toString("hex")}`;
}

async function check(origin: string, folder: string): Promise<void> {
  const url = (method: string, key: string, seconds?: number): string =>
    presign(origin, method, key, seconds);
  const put = async (key: string, body?: Uint8Array): Promise<void> =>
    assert.equal((await fetch(url("PUT", key), { method: "PUT", body })).status, 200);
  const refuses = (work: Promise<unknown>, message: RegExp): Promise<void> =>
    assert.rejects(work, (error) => message.test(String(error)) && !inspect(error).includes("X-Amz"));
  const path = join(folder, "night.edf");
  const signals = ["C3", "C4", "O1", "O2"].map((label) => [label, 1000, "uV"] as const);
  writeNoise(path, signals, 3000, (second) => (second % 30 ? undefined : "note"));
  const [key, bytes, local] = ["ward 3/night.edf", readFileSync(path), await openRaw(path)];
  await put("");
  await put(key, bytes);
  assert.equal((await fetch(url("GET", key), { method: "HEAD" })).status, 403);

  const window = { start: 1_500_001, stop: 1_510_001 };
  const raw = await openRaw(await httpSource(url("GET", key)));
  assert.deepEqual(raw.annotations, local.annotations);
  assert.deepEqual(await raw.read(window), await local.read(window));
  console.log("A window and the annotations are those of the file");

  const job = parseJob({ input: { url: url("GET", key) }, output: { url: url("PUT", "night.safetensors") } });
  await runJob(job, {}, { read: [], write: [], origins: { read: [origin], write: [origin] } });
  await preprocessToFile(path, join(folder, "night.safetensors"));
  const stored = await (await fetch(url("GET", "night.safetensors"))).arrayBuffer();
  assert(readFileSync(join(folder, "night.safetensors")).equals(Buffer.from(stored)));
  console.log("A job puts back the bytes of a local run");

  await put(key, bytes.fill(0, bytes.length - 100));
  await refuses(raw.read(), /changed after it was opened/);
  await refuses(httpSource(url("GET", "missing.edf")), /404/);
  await put("empty.edf", new Uint8Array(0));
  await refuses(openRaw(await httpSource(url("GET", "empty.edf"))), /is empty/);
  const brief = url("GET", key, 1);
  await delay(2500);
  await refuses(httpSource(brief), /403.*expired/);
  console.log("A changed, missing or empty object and an expired URL are refused, without the signature");
}

main(async () => {
  const [minio, address] = [findMinio(), `127.0.0.1:${await freePort()}`];
  const folder = mkdtempSync(join(tmpdir(), "exg-minio-"));
  // None of the caller's own settings, which could point it at other hosts.
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    MINIO_ROOT_USER: USER,
    MINIO_ROOT_PASSWORD: PASSWORD,
    MINIO_UPDATE: "off",
    MINIO_BROWSER: "off",
    MINIO_CALLHOME_ENABLE: "off",
  };
  const args = ["server", "--quiet", "--address", address, join(folder, "data")];
  const server = spawn(minio, args, { env, stdio: ["ignore", 2, 2] });
  const closed = once(server, "close");
  try {
    const isReady = (): Promise<boolean> =>
      fetch(`http://${address}/minio/health/cluster`).then(
        ({ ok }) => ok,
        () => false,
      );
    for (let tries = 0; !(await isReady()); tries++) {
      if (tries === 300 || server.exitCode !== null) throw new Error("MinIO did not start.");
      await delay(200);
    }
    await check(`http://${address}`, folder);
  } finally {
    server.kill("SIGKILL");
    await closed;
    rmSync(folder, { recursive: true });
  }
});
