import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { buildEdf } from "../support/edf-writer";
import { tempFolder } from "../support/files";

export const ROOT = join(import.meta.dirname, "../..");
export const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

export const until = (check) => vi.waitUntil(check, { timeout: 20_000, interval: 5 });

export function edf(seed, seconds = 10, rate = 200) {
  const signals = ["C3", "C4", "O1"].map((label, c) => ({
    label,
    samples: Int16Array.from(
      { length: rate * seconds },
      (_, t) => 900 * Math.sin(t * (0.1 + c / 7 + seed / 999)),
    ),
  }));
  return buildEdf({ signals, records: seconds });
}

export const brainVision = (data) =>
  `Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=${data}\nDataFormat=BINARY\n` +
  "DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=5000\n[Binary Infos]\nBinaryFormat=INT_16\n" +
  "[Channel Infos]\nCh1=C3,,1,µV\nCh2=C4,,1,µV\n";

/** A new folder with these files, by relative path. */
export function tree(files) {
  const folder = realpathSync(tempFolder());
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}

export const many = (n, seconds) =>
  tree(
    Object.fromEntries(
      Array.from({ length: n }, (_, i) => [`in/${i % 10}/r${Math.floor(i / 10)}.edf`, edf(i, seconds)]),
    ),
  );

export const list = (folder, ending) =>
  existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(ending)) : [];

export const manifest = (folder) =>
  readFileSync(join(folder, "manifest.jsonl"), "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

function start(command, args, cwd) {
  const child = spawn(command, args, { cwd, env: { ...process.env, EXG_REDIS_URL: undefined } });
  const run = { child, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"])
    child[name].on("data", (text) => {
      run[name] += text;
    });
  run.done = once(child, "close").then(([status]) => ({ status, stdout: run.stdout, stderr: run.stderr }));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await run.done;
  });
  return run;
}

export const exg = (cwd, ...args) => start(process.execPath, [join(ROOT, "dist/cli.js"), ...args], cwd);

/** Freezes a process at a moment when it has an unfinished output in `folder`. */
export async function freezeInMidJob({ child }, folder) {
  const isWriting = () => list(folder, ".tmp").some((name) => name.includes(`.${child.pid}.`));
  await until(async () => {
    if (!isWriting()) return false;
    child.kill("SIGSTOP");
    await new Promise((done) => setTimeout(done, 20));
    return isWriting() || !child.kill("SIGCONT");
  });
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

export async function startRedis() {
  const port = await freePort();
  const flags = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", "--requirepass", "s3cr@t"];
  const server = start("redis-server", flags, tempFolder());
  await until(() => server.stdout.includes("Ready to accept"));
  return { server, port, redis: `redis://:s3cr%40t@127.0.0.1:${port}` };
}
