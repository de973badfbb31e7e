import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ExgError, presetSteps, runPipeline, stageSleep, writeRaw, writeTable } from "../../lib";
import { withFile } from "../../lib/formats/fif/model-file";
import { perform } from "../../lib/native/work";
import { predictProbabilities, readForest } from "../../lib/sleep/lightgbm";
import { expectClose, expectRejection } from "../support/compare";
import { tempFolder } from "../support/files";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const pathOf = (name) => join(import.meta.dirname, "../../vectors/data/sleep", name);
const stored = (name) => readFileSync(pathOf(name), "utf8");
const expected = JSON.parse(stored("expected.json"));
const model = pathOf("stager.txt");
const night = { ...makeRecording({ channels: 1, samples: 120_000, sfreq: 100 }, "float64"), chNames: ["C"] };
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const INVALID = "EXG_INVALID_ARGUMENT";

async function predict(text, rows) {
  const forest = await withFile("test", Buffer.from(text), {}, readForest);
  const data = Float64Array.from(rows, (value) => value ?? Number.NaN);
  return perform(predictProbabilities(forest, { data, shape: [rows.length / 4, 4] }), {});
}

describe("the preset yasa", () => {
  itMatchesVectors(
    "yasa_features",
    async (rec, { roles, sleeper }) => {
      const names = Object.fromEntries(roles.map((role) => [role, `${role} 1`]));
      const steps = presetSteps("yasa", { ...names, ...sleeper });
      const features = await runPipeline({ ...rec, chNames: Object.values(names) }, steps);
      const [epochs, width] = features.shape;
      const isChance = (name, epoch) =>
        /nzc_/.test(name) || (/nzc/.test(name) && [0, epochs - 1].includes(epoch));
      const blanked = (value, i) =>
        isChance(features.featureNames[i % width], Math.floor(i / width)) ? 0 : value;
      return { ...features, data: features.data.map(blanked) };
    },
    { tolerance: (value) => 1e-9 + Math.abs(value) * 2 ** -23 },
  );
});

describe("a LightGBM model", () => {
  const { rows } = expected["nan.txt"];

  it.each(["nan.txt", "zero.txt"])(
    "with categories and missing values gives LightGBM's numbers: %s",
    async (name) => {
      const { rows, probabilities } = expected[name];
      expectClose(await predict(stored(name), rows), probabilities, () => 1e-14);
      expectClose(await predict(stored(name).replaceAll("\n", "\r\n"), rows), probabilities, () => 1e-14);
    },
  );

  it.each([
    ["a cycle", /left_child=\S+/, "left_child=0", "EXG_FORMAT", /later split/],
    ["a leaf that is not there", /right_child=\S+/, "right_child=-99", "EXG_FORMAT", /child -99/],
    ["a feature that is not there", /split_feature=\d/, "split_feature=4", "EXG_FORMAT", /feature 4 of 4/],
    ["a short list", /leaf_value=\S+ /, "leaf_value=", "EXG_FORMAT", /leaf_value must have/],
    ["sets past their words", /cat_boundaries=0 \d+/, "cat_boundaries=0 99", "EXG_FORMAT", /cat_/],
    ["too many leaves", /num_leaves=\d+/, "num_leaves=2000000000", "EXG_LIMIT", /leaves/],
    ["no end", /end of trees.*/s, "", "EXG_FORMAT", /cut short/],
    ["lost trees", /Tree=12.*(?=end of trees)/s, "", "EXG_FORMAT", /does not fit/],
    ["linear trees", "is_linear=0", "is_linear=1", "EXG_UNSUPPORTED", /linear/],
    ["another objective", "=multiclass ", "=regression ", "EXG_UNSUPPORTED", /regression/],
  ])("is refused with %s", (_, from, to, code, message) =>
    expectRejection(predict(stored("nan.txt").replace(from, to), rows), code, message),
  );

  it("with any number changed gives probabilities or a coded error", async () => {
    const parts = stored("nan.txt").split(/(?<=[ =])(-?[\d.]+)(?=\s)/);
    const odd = fc.constantFrom("-1", "0", "1", "3", "0.5", "4294967296", "1e999", "nan", "");
    const property = fc.asyncProperty(fc.nat((parts.length >> 1) - 1), odd, async (at, value) => {
      const result = await predict(parts.with(2 * at + 1, value).join(""), rows).catch((error) => error);
      if (result instanceof ExgError) expect(result.code).toMatch(/FORMAT|LIMIT|UNSUPPORTED/);
      else expect(result.every((each) => each >= 0 && each <= 1)).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe("stageSleep", () => {
  it("gives what LightGBM gives on YASA's features, from samples and from a file", async () => {
    const { probabilities } = expected.staging;
    const staged = await stageSleep(night, { eeg: "C", model });
    expectClose(staged.probabilities.data, probabilities, () => 1e-12);
    const best = (row) => ["N1", "N2", "N3", "R", "W"][row.indexOf(Math.max(...row))];
    expect(staged.stages).toEqual(
      Array.from({ length: 40 }, (_, i) => best(probabilities.slice(5 * i, 5 * i + 5))),
    );
    expect(staged.warnings).toEqual([]);
    const path = join(tempFolder(), "night_raw.fif");
    await writeRaw(night, path);
    expect((await stageSleep(path, { eeg: "C", model: readFileSync(model) })).stages).toEqual(staged.stages);
    expect(await writeTable(staged, `${path}.csv`)).toEqual({
      rows: 40,
      columns: ["onset", "stage", "N1", "N2", "N3", "R", "W"],
    });
  });

  it("scores no gap and no flat epoch, and keeps the later ones in their place", async () => {
    const annotations = [{ onset: 300, duration: 65, description: "BAD_ACQ_SKIP" }];
    const data = night.data.slice().fill(0, 90_000, 97_500);
    const staged = await stageSleep({ ...night, data, annotations }, { eeg: "C", model });
    expect(staged.stages.flatMap((stage, i) => (stage === "?" ? i : []))).toEqual([10, 11, 30, 31]);
    expect(codesOf(staged)).toContain("EPOCHS_UNSCORED");
  });

  it("warns of samples in microvolts, a short recording and an option that the model ignores", async () => {
    const warned = async (rec, more = {}) => codesOf(await stageSleep(rec, { eeg: "C", model, ...more }));
    expect(await warned({ ...night, data: night.data.map((value) => 1e6 * value) })).toEqual([
      "STAGING_UNRELIABLE",
    ]);
    expect(await warned({ ...night, data: night.data.slice(0, 9000), shape: [1, 9000] })).toEqual([
      "STAGING_UNRELIABLE",
    ]);
    expect(await warned(night, { age: 30 })).toEqual(["OPTION_UNUSED"]);
  });

  it("says what is missing", async () => {
    const refused = (options, ...rest) =>
      expectRejection(stageSleep(night, { eeg: "C", model, ...options }), ...rest);
    await refused(
      { model: Buffer.from(stored("stager.txt").replace("eeg_at ", "eog_std ")) },
      INVALID,
      /Pass eog/,
    );
    await refused({ model: Buffer.from("\x80\x04joblib") }, "EXG_FORMAT", /save_model/);
    await refused({ classes: ["W", "R"] }, INVALID, /5 classes/);
    await refused({ eeg: "C4" }, INVALID, /"C4"/);
    await refused({ eog: "C" }, INVALID, /different channels/);
    await expectRejection(stageSleep({ ...night, sfreq: 64 }, { eeg: "C", model }), INVALID, /above 80 Hz/);
    const short = { ...night, data: night.data.slice(0, 2000), shape: [1, 2000] };
    await expectRejection(stageSleep(short, { eeg: "C", model }), INVALID, /no whole epoch/);
  });
});
