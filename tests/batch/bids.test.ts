import { rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { describe, expect, it } from "vitest";
import { visitCompanions } from "../../lib/batch/files";
import { findRecordings } from "../../lib/batch/find";
import { parseJob, runJob } from "../../lib/batch/job";
import { runBatch } from "../../lib/batch/run";
import { parseSettings } from "../../lib/batch/settings";
import { expectCoded } from "../support/files";
import { edf, tree } from "./support";

const [ONE, TWO] = ["01", "02"].map((n) => `sub-${n}/eeg/sub-${n}_task-a_eeg.edf`);
const TYPES = "name\ttype\nC3\tEEG\nC4\tEEG\nO1\tEOG\n";
const empty = (...names) => tree(Object.fromEntries(names.map((name) => [name, ""])));
const found = async (root, given, bids) => {
  const { inputs } = await findRecordings(
    given.map((name) => join(root, name)),
    "",
    undefined,
    bids,
  );
  return inputs.map((path) => relative(root, path).replaceAll("\\", "/"));
};

describe("a batch with bids", () => {
  it("finds the raw recordings only", async () => {
    const physio = "sub-01/eeg/sub-01_task-a_physio.tsv.gz";
    const root = empty(ONE, `derivatives/x/${ONE}`, `sourcedata/${ONE}`, "phenotype/iq.tsv", physio);
    expect(await found(root, ["."], true)).toEqual([ONE]);
    expect(await found(root, ["derivatives"], true)).toEqual([`derivatives/x/${ONE}`]);
  });

  it("redoes the files whose sidecar was added, changed or removed", async () => {
    const root = tree({ [ONE]: edf(1), [TWO]: edf(2) });
    const batch = { paths: [root], folder: join(root, "derivatives/exg"), jobs: 1, onProgress() {} };
    const execute = (job) => runJob(job, {}, { read: [root], write: [root] });
    const run = () => runBatch({ ...batch, execute, settings: { reading: { bids: true } } });
    const expectWritten = async (written) => expect(await run()).toMatchObject({ written, failed: 0 });
    await expectWritten(2);
    writeFileSync(join(root, "task-a_channels.tsv"), TYPES);
    await expectWritten(2);
    writeFileSync(join(root, "task-b_channels.tsv"), TYPES);
    await expectWritten(0);
    const own = join(root, "sub-01/sub-01_channels.tsv");
    for (const change of [
      () => writeFileSync(own, TYPES),
      () => writeFileSync(own, `${TYPES}\n`),
      () => rmSync(own),
    ]) {
      change();
      await expectWritten(1);
    }
  });

  it.skipIf(process.platform === "win32")("keeps a worker within its folders", async () => {
    const root = tree({ [`set/${ONE}`]: edf(1), "other.tsv": TYPES });
    const job = parseJob({
      input: join(root, "set", ONE),
      output: join(root, "a.safetensors"),
      reading: { bids: true },
    });
    const within = (folder) => runJob(job, {}, { read: [join(root, folder)], write: [root] });
    await expectCoded(within("set/sub-01"), "EXG_INVALID_ARGUMENT", /set is outside the folders/);
    symlinkSync(join(root, "other.tsv"), join(root, "set/channels.tsv"));
    await expectCoded(within("set"), "EXG_INVALID_ARGUMENT", /channels.tsv is outside the folders/);
  });

  it("leaves the settings of a batch without it as they were", () => {
    expect(parseSettings({ reading: { bids: false } }).reading).toStrictEqual({});
  });
});

describe("sets of files", () => {
  it("takes an .mff folder as one recording, made of its files", async () => {
    const root = empty("a.mff/signal1.bin", "a.mff/log.txt");
    for (const given of [".", "a.mff/"]) expect(await found(root, [given])).toEqual(["a.mff"]);
    const visited = [];
    await visitCompanions(join(root, "a.mff"), async (path) => visited.push(path));
    expect(visited.sort()).toEqual(["log.txt", "signal1.bin"].map((name) => join(root, "a.mff", name)));
  });

  it("takes no companion of a Blackrock or Nihon Kohden file as an input", async () => {
    const names = ["a.ns3", "a.nev", "B.EEG", "B.21E", "B.PNT", "B.LOG"];
    expect(await found(empty(...names), names)).toEqual(["B.EEG", "a.ns3"]);
  });
});
