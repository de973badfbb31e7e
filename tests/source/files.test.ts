import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readCovariance, readForward } from "../../lib/formats";
import { makeInverseOperator } from "../../lib/source";
import { expectClose, expectRejection } from "../support/compare";
import { corpusPath, hasCorpus } from "../support/corpus";
import { loadTensors } from "../support/vectors";

const path = (name) => join(import.meta.dirname, "../../vectors/data/forward", name);
const { tensor, metadata } = loadTensors(path("expected.safetensors"));
const notes = JSON.parse(metadata.notes);

/** Row by row, since MEG and EEG differ by many orders. */
function expectRows(actual, name, share) {
  const { data, shape } = tensor(name);
  expect(actual.shape).toEqual(shape);
  for (let at = 0; at < data.length; at += shape[1]) {
    const row = data.subarray(at, at + shape[1]);
    expectClose(actual.data.subarray(at, at + shape[1]), row, () => share * Math.hypot(...row));
  }
}

describe("readForward", () => {
  it.each([
    ["surface", "surface-fwd.fif", 0],
    ["discrete", "discrete-fwd.fif.gz", 0],
    ["mri", "mri-fwd.fif", 3e-7],
  ])("reads what MNE-Python does, in the head frame: %s", async (name, file, share) => {
    const forward = await readForward(path(file));
    expect(forward).toMatchObject({ orientation: "free", ...notes[name] });
    expectRows(forward.gain, `${name}.gain`, share);
    expectRows(forward.positions, `${name}.positions`, 3e-7);
    expectRows(forward.normals, `${name}.normals`, 3e-7);
    expect(await readForward(readFileSync(path(file)))).toEqual(forward);
  });
});

describe("readCovariance", () => {
  it.each(["packed", "diagonal", "projected"])("reads what MNE-Python does: %s", async (name) => {
    const covariance = await readCovariance(path(`${name}-cov.fif`));
    expect(covariance).toMatchObject({ chNames: ["E0", "E1", "E2", "E3", "E4", "E5"], bads: ["E2"] });
    expectRows(covariance, name, 0);
    expect(covariance.projections.shape).toEqual([name === "projected" ? 4 : 0, 6]);
  });

  it("gives what an inverse operator takes", async () => {
    const forward = await readForward(path("surface-fwd.fif"));
    const inverse = await makeInverseOperator(forward, await readCovariance(path("packed-cov.fif")), {
      loose: 0.2,
    });
    expect(inverse.chNames.toSorted()).toEqual(["E0", "E1", "E3"]);
  });

  it.skipIf(!hasCorpus)("reads a real MEG and EEG covariance with its projectors", async () => {
    const { size, bads, rows } = JSON.parse(readFileSync(path("corpus.json"), "utf8"));
    const covariance = await readCovariance(corpusPath("fif", "test-cov.fif"));
    expect(covariance).toMatchObject({ shape: [size, size], bads });
    const scale = (i) => Math.sqrt(covariance.data[i * size + i]);
    for (const [i, deviation, correlations] of rows) {
      const row = covariance.data.subarray(i * size, (i + 1) * size);
      expect(scale(i) / deviation).toBeCloseTo(1, 8);
      expect(row.reduce((sum, value, j) => sum + value / scale(i) / scale(j), 0)).toBeCloseTo(
        correlations,
        7,
      );
    }
  });
});

describe("model files that cannot be read", () => {
  it("says what a file of another kind is", async () => {
    await expectRejection(readForward(path("packed-cov.fif")), "EXG_FORMAT", /holds a covariance matrix/);
    await expectRejection(readCovariance(path("mri-fwd.fif")), "EXG_FORMAT", /holds a forward solution/);
    await expectRejection(readForward(new Uint8Array(99)), "EXG_FORMAT", /not a FIF file/);
    await expectRejection(readForward(path("absent-fwd.fif")), "EXG_IO");
    await expectRejection(readForward(path("mri-fwd.fif"), { limits: { maxBytes: 500 } }), "EXG_LIMIT");
  });

  it.each([
    ["mri-fwd.fif", readForward],
    ["projected-cov.fif", readCovariance],
  ])("gives only coded errors for a cut or altered %s", async (name, read) => {
    const whole = readFileSync(path(name));
    await expectRejection(read(whole.subarray(0, whole.length >> 1)), "EXG_FORMAT");
    const word = fc.oneof(fc.integer(), fc.integer({ min: -2, max: 12 }));
    const property = fc.asyncProperty(fc.nat(whole.length - 4), word, async (at, value) => {
      const bytes = Buffer.from(whole);
      bytes.writeInt32BE(value, at);
      await read(bytes).catch((error) =>
        expect(error.code).toMatch(/^EXG_(FORMAT|LIMIT|UNSUPPORTED|NON_FINITE)$/),
      );
    });
    await fc.assert(property, { seed: 5, numRuns: 500 });
  });
});
