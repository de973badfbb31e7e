// Whatever goes wrong around a write, the final name holds the old file or the whole new one.
import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, truncateSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { beforeEach, describe, expect, it } from "vitest";
import { openRaw, preprocessToFile, writeSafetensors } from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { buildFif } from "../support/fif-writer";
import { countingRows, expectCoded, tempFile, tempFolder } from "../support/files";

const run = promisify(execFile);
const [DIST, CLI, SAMPLE] = ["dist/index.js", "dist/cli.js", "examples/sample_raw.fif"].map((path) =>
  resolve(path),
);
const canMount = spawnSync("unshare", ["-rm", "true"]).status === 0;

/** A program that writes 40 MB over `path`, and runs `midway` once that is under way. */
const writer = (path, midway) => `
  const data = new Float32Array(10_000_000);
  const onProgress = (share) => { if (share > 0.3) { ${midway} } };
  require(${JSON.stringify(DIST)}).writeSafetensors(${JSON.stringify(path)}, { data: { data, shape: [data.length] } }, { onProgress });`;

describe("a full disk", () => {
  it.skipIf(!canMount)("gives one message and leaves nothing", async () => {
    const folder = tempFolder();
    // The small disk exists only within this process's own mount namespace.
    const script =
      'mount -t tmpfs -o size=64k tmpfs "$1" && "$2" "$3" preprocess "$4" -o "$1/out.safetensors"; echo $?; ls -A "$1"';
    const { stdout, stderr } = await run("unshare", [
      "-rm",
      "sh",
      "-c",
      script,
      "sh",
      folder,
      process.execPath,
      CLI,
      SAMPLE,
    ]);
    expect(stdout).toBe("1\n");
    expect(stderr).toMatch(/^error: Cannot write .*out\.safetensors: .*\[EXG_IO\]\n$/);
  });

  it("or a file-size limit keeps the old file", async () => {
    const path = tempFile("out.safetensors", "old");
    const limited = run("sh", [
      "-c",
      'ulimit -f 64; exec "$@"',
      "sh",
      process.execPath,
      CLI,
      "preprocess",
      SAMPLE,
      "-o",
      path,
    ]);
    await expect(limited).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining("[EXG_IO]") });
    expect([readdirSync(join(path, "..")), readFileSync(path, "utf8")]).toEqual([["out.safetensors"], "old"]);
  });
});

describe("in mid-write, the old file survives", () => {
  it("a kill", async () => {
    const path = tempFile("out.safetensors", "old");
    const child = spawn(process.execPath, ["-e", writer(path, 'process.kill(process.pid, "SIGKILL");')]);
    expect(await once(child, "exit")).toEqual([null, "SIGKILL"]);
    expect(readFileSync(path, "utf8")).toBe("old");
  });

  it("an exit, which takes the unfinished file with it", async () => {
    const path = tempFile("out.safetensors", "old");
    await expect(run(process.execPath, ["-e", writer(path, "process.exit(7);")])).rejects.toMatchObject({
      code: 7,
      stderr: "",
    });
    expect([readdirSync(join(path, "..")), readFileSync(path, "utf8")]).toEqual([["out.safetensors"], "old"]);
  });

  it("the end of its worker thread", async () => {
    const path = tempFile("out.safetensors", "old");
    const inWorker = writer(path, 'require("node:worker_threads").parentPort.postMessage(0); for (;;);');
    const script = `
      const worker = new (require("node:worker_threads").Worker)(${JSON.stringify(inWorker)}, { eval: true });
      worker.once("message", () => worker.terminate().then(() => console.log("alive")));`;
    expect((await run(process.execPath, ["-e", script])).stdout).toBe("alive\n");
    expect(readFileSync(path, "utf8")).toBe("old");
  });

  it("the transfer of the buffer that is being written", async () => {
    const path = tempFile("out.safetensors", "old");
    const data = new Float32Array(2_000_000);
    const onProgress = () => data.length > 0 && structuredClone(data, { transfer: [data.buffer] });
    const call = writeSafetensors(path, { data: { data, shape: [data.length] } }, { onProgress });
    await expectCoded(call, "EXG_INVALID_ARGUMENT", /transferred/);
    expect([readdirSync(join(path, "..")), readFileSync(path, "utf8")]).toEqual([["out.safetensors"], "old"]);
  });
});

describe("a file that shrinks while it is read", () => {
  const bytes = buildFif({
    sfreq: 256,
    channels: [{ name: "a" }, { name: "b" }],
    rows: countingRows(2, 200_000),
    sampleType: "float",
    bufferSamples: 1000,
  });
  const usual = { ...tuning };
  beforeEach(() => () => Object.assign(tuning, usual));

  it("fails a read that is in flight", async () => {
    const path = tempFile("a_raw.fif", bytes);
    const reading = (await openRaw(path)).read();
    truncateSync(path, 5000);
    await expectCoded(reading, "EXG_IO", /shrank/);
  });

  it("fails a pipeline between its parts, and leaves no output", async () => {
    Object.assign(tuning, { heldBytes: 0, tileBytes: 4 * 50_000, blockBytes: 8 * 50_000 });
    const [path, folder] = [tempFile("a_raw.fif", bytes), tempFolder()];
    const onProgress = (share) => share > 0.2 && truncateSync(path, 5000);
    await expectCoded(
      preprocessToFile(path, join(folder, "out.safetensors"), { onProgress }),
      "EXG_IO",
      /shrank/,
    );
    expect(readdirSync(folder)).toEqual([]);
  });
});
