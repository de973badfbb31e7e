import {
  appendFileSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join, relative } from "node:path";
import { describe, expect, it } from "vitest";
import { preprocess, readBatch } from "../../lib";
import { findRecordings } from "../../lib/batch/find";
import { sweep, withScratch } from "../../lib/batch/scratch";
import { block, buildFif, ints, text } from "../support/fif-writer";
import { countingRows } from "../support/files";
import { brainVision, edf, exg, freezeInMidJob, list, manifest, many, tree } from "./support";

const fif = (more) =>
  buildFif({ sfreq: 100, channels: [{ name: "C3" }, { name: "C4" }], rows: countingRows(2, 1000), ...more });
const batch = (cwd, ...flags) => exg(cwd, "batch", "in", "-o", "out", ...flags);

describe("finding recordings", () => {
  it("leaves out companions, later parts, sidecars, hidden files, loops and the output folder", async () => {
    const root = tree({
      "a.EDF": edf(0),
      "._a.edf": "",
      "sub-1_events.tsv": "",
      "bv/b.vhdr": brainVision("other.eeg"),
      "bv/other.eeg": Buffer.alloc(8000),
      "bv/b.vmrk": "",
      "fif/run.fif": fif({ after: block(118, [ints(115, 2), text(118, "run-1.fif")]) }),
      "fif/run-1.fif": fif({ firstSamp: 1000 }),
      "fif/run-2.fif": fif(),
      "out/old.edf": edf(0),
    });
    symlinkSync(root, join(root, "bv/loop"));
    const find = async (...paths) =>
      (
        await findRecordings(
          paths.map((path) => join(root, path)),
          join(root, "out"),
        )
      ).inputs.map((path) => relative(root, path));
    expect(await find(".", "a.EDF")).toEqual(["a.EDF", "bv/b.vhdr", "fif/run-2.fif", "fif/run.fif"]);
    expect(await find("bv/b.vhdr", "bv/b.vmrk", "bv/other.eeg")).toEqual(["bv/b.vhdr"]);
  });
});

describe("exg batch", () => {
  it("goes on after a bad file, and keeps same-named inputs apart, across runs too", async () => {
    const root = tree({
      "in/0.edf": "junk",
      "in/a.edf": edf(1),
      "in/a.fif": fif(),
      "in/x/a.edf": edf(2),
      "b/a.edf": edf(3),
    });
    const first = await batch(root, "gone.edf", "--epoch-dur", "2").done;
    expect(first).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("3 written, 0 up to date, 2 failed"),
    });
    expect(first.stderr).toMatch(/0\.edf.*\[EXG_FORMAT\]/);
    expect((await exg(root, "batch", "b", "-o", "out", "--epoch-dur", "2").done).status).toBe(0);
    const written = manifest(join(root, "out")).filter(({ status }) => status === "ok");
    expect(written).toHaveLength(4);
    for (const { input, output } of written)
      expect((await readBatch(output)).data).toEqual((await preprocess(input, { epochDur: 2 })).data);
  });

  it("redoes only what changed, is gone or has a torn line, and all for other options", async () => {
    const files = Object.fromEntries([..."abcd"].map((name, i) => [`in/${name}.edf`, edf(i)]));
    const root = tree({ ...files, "in/v.vhdr": brainVision("v.eeg"), "in/v.eeg": Buffer.alloc(8000, "abc") });
    const out = join(root, "out");
    await batch(root, "--jobs", "1").done;
    expect((await batch(root, "--epoch-dur", "5").done).stdout).toContain("0 written, 5 up to date");
    truncateSync(join(out, "manifest.jsonl"), readFileSync(join(out, "manifest.jsonl")).length - 30);
    expect((await batch(root).done).stdout).toContain("1 written, 4 up to date");
    writeFileSync(join(root, "in/a.edf"), edf(9));
    rmSync(manifest(out)[1].output);
    appendFileSync(join(root, "in/v.eeg"), "more");
    await batch(root, "--jobs", "1").done;
    expect(
      manifest(out)
        .slice(5)
        .map(({ input }) => relative(root, input)),
    ).toEqual(["in/a.edf", "in/b.edf", "in/v.vhdr"]);
    expect((await batch(root, "--hp-freq", "1").done).stdout).toContain("5 written");
  });

  it.each([
    ["SIGINT", 130],
    ["SIGTERM", 143],
    ["SIGKILL", null],
  ])("resumes after %s, with nothing left over", async (signal, status) => {
    const root = many(16, 60);
    const out = join(root, "out");
    const run = batch(root);
    await freezeInMidJob(run, out);
    run.child.kill(signal);
    run.child.kill("SIGCONT");
    expect((await run.done).status).toBe(status);
    expect(list(out, ".tmp").length > 0).toBe(signal === "SIGKILL");
    expect((await batch(root).done).status).toBe(0);
    expect(list(out, ".tmp")).toEqual([]);
    expect(list(out, ".safetensors")).toHaveLength(16);
    expect(manifest(out).map((entry) => entry.status)).toEqual(Array(16).fill("ok"));
  });

  it("refuses options that suit no file before it starts", async () => {
    const root = tree({ "in/a.edf": edf(0) });
    expect(await batch(root, "--hp-freq", "500").done).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("Nyquist"),
    });
    expect(list(root, "out")).toEqual([]);
  });
});

it("sweeps an old temporary file, but not a fresh one or a live job's", async () => {
  const [old, fresh] = ["a", "b"].map((digit) => `.exg-${digit.repeat(36)}.tmp`);
  const root = tree({ [old]: "", [fresh]: "" });
  utimesSync(join(root, old), 0, 0);
  await withScratch(root, async (scratch) => {
    await sweep(root);
    expect(list(root, ".tmp").sort()).toEqual([fresh, relative(root, scratch)].sort());
  });
});
