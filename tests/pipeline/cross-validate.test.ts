import { describe, expect, it } from "vitest";
import { crossValidate, fitPipeline, openRaw, runPipeline } from "../../lib";
import { answersOf, aucOf } from "../../lib/steps/decoding/scores";
import { MARKED, subject } from "../contract/cases";
import { replay } from "../contract/live";
import { changed, sliceOf, someEpochs } from "../steps/decoding/epochs";
import { expectClose, expectRejection } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { uniform } from "../support/signals";

const INVALID = "EXG_INVALID_ARGUMENT";
const LDA = { step: "classify" };
const XDAWN = [{ step: "xdawnCovariances", estimator: "oas" }, { step: "tangentSpace" }, LDA];
const CSP = [{ step: "csp" }, LDA];
const accuracyOf = ({ predicted, events }) =>
  events.filter(({ id }, i) => id === predicted[i]).length / events.length;

it("scores each run of epochs by a fit to the others", async () => {
  const epochs = someEpochs(62, 5, 3);
  const result = await crossValidate(epochs, CSP, { folds: 3 });
  expect(result.folds.map((fold) => fold.epochs)).toEqual([21, 21, 20]);
  const fitted = await fitPipeline([sliceOf(epochs, 0, 21), sliceOf(epochs, 42)], CSP);
  expect(result.folds[1].accuracy).toBe(accuracyOf(await runPipeline(sliceOf(epochs, 21, 42), fitted)));
  expect(result.classes).toEqual([1, 2, 3]);
  expect(result.confusion.map((row) => row[0] + row[1] + row[2])).toEqual([31, 16, 15]);
  expect(result.accuracy).toBe(result.confusion.reduce((sum, row, k) => sum + row[k], 0) / 62);
});

it("tests whole inputs where there are enough, and takes features", async () => {
  const features = await runPipeline(someEpochs(), [{ step: "covariances" }]);
  const inputs = [sliceOf(features, 0, 10), sliceOf(features, 10, 45), sliceOf(features, 45)];
  const sizes = async (folds) =>
    (await crossValidate(inputs, [{ ...LDA, method: "mdm" }], { folds })).folds.map((fold) => fold.epochs);
  expect(await sizes(3)).toEqual([10, 35, 15]);
  expect(await sizes(2)).toEqual([45, 15]);
  expect(await sizes(4)).toEqual([15, 15, 15, 15]);
});

it("gives scikit-learn's documented AUC, and half for a tie", () => {
  const answers = (scores) =>
    scores.map((p, i) => ({
      truth: i >> 1,
      probabilities: new Map([
        [0, 1 - p],
        [1, p],
      ]),
    }));
  expect(aucOf(answers([0.1, 0.4, 0.35, 0.8]))).toBe(0.75);
  expect(aucOf(answers([0.1, 0.4, 0.4, 0.8]))).toBe(0.875);
});

describe("nothing leaks", () => {
  const epochs = someEpochs(120, 16);
  const shuffled = (seed) => ({
    ...epochs,
    events: epochs.events.map(({ sample }, i) => ({ sample, id: uniform(i, seed) > 0 ? 1 : 2 })),
  });

  it.each([
    ["xdawn", XDAWN],
    ["csp", CSP],
  ])("with shuffled labels %s guesses, though filters that saw all epochs would not", async (_, steps) => {
    let [honest, leaky] = [0, 0];
    for (const seed of [1, 2, 3, 4]) {
      const given = shuffled(seed);
      const fitted = await fitPipeline(given, steps);
      honest += (await crossValidate(given, fitted)).auc / 4;
      leaky += (await crossValidate(await runPipeline(given, fitted.slice(0, -1)), [LDA])).auc / 4;
    }
    expect(Math.abs(honest - 0.5)).toBeLessThan(0.08);
    expect(leaky).toBeGreaterThan(0.75);
    const marked = changed(epochs, (value, i, c) => (c === epochs.events[i].id ? 2 * value + 1e-5 : value));
    expect((await crossValidate(marked, steps)).auc).toBeGreaterThan(0.9);
  });

  it("leaves out the epochs that overlap the tested ones", async () => {
    const few = sliceOf(epochs, 0, 12);
    const onsets = Float64Array.from(few.events, (_, i) => 0.01 * i);
    await expectRejection(crossValidate({ ...few, onsets }, CSP), INVALID, /fold 1.*overlaps/);
  });

  it("fits the steps on a recording without the tested stretch", async () => {
    const rec = subject(0, 60);
    const steps = [{ step: "filter", lFreq: 1 }, { step: "zscore", scope: "channel" }, ...MARKED, ...CSP];
    const result = await crossValidate(rec, steps, { folds: 3 });
    expect(result.folds.map((fold) => fold.epochs)).toEqual([8, 8, 7]);
    expect(result.accuracy).toBeGreaterThan(0.9);
    // Only a regression that is fitted without the first third finds the EOG flat.
    const [channel, times] = [rec.chNames.indexOf("EOG"), rec.shape[1]];
    rec.data.fill(0, channel * times + 2000, (channel + 1) * times);
    const regressing = [{ step: "regressEog" }, ...MARKED, ...CSP];
    await fitPipeline(rec, regressing);
    await expectRejection(crossValidate(rec, regressing, { folds: 3 }), INVALID, /fold 1.*regressEog/);
  });
});

it("refuses what it can't score", async () => {
  const epochs = someEpochs(6);
  await expectRejection(crossValidate(epochs, [{ step: "csp" }]), INVALID, /must be classify/);
  await expectRejection(crossValidate(epochs, CSP, { folds: 7 }), INVALID, /fewer folds/);
  await expectRejection(crossValidate(epochs, CSP, { folds: 1 }), INVALID, /2 or more/);
  await expectRejection(crossValidate(sliceOf(epochs, 2, 4), CSP), INVALID, /^crossValidate: .*two classes/);
});

describeCorpus("a Muse's recordings", () => {
  const path = (name) => corpusPath("muse", `${name}.csv.gz`);
  const read = async (name) => {
    const raw = await openRaw(path(name));
    return raw.read().finally(() => raw.close());
  };

  it("are decoded as by pyRiemann after three runs of P300, and the same live", async () => {
    const steps = [
      { step: "filter", lFreq: 1, hFreq: 30 },
      { step: "epochEvents", events: "stim", tmin: -0.1, tmax: 0.8, baseline: null, reject: { eeg: 1e-4 } },
      ...XDAWN,
    ];
    const fitted = JSON.parse(
      JSON.stringify(
        await fitPipeline(
          [1, 2, 3].map((run) => path(`p300_${run}`)),
          steps,
        ),
      ),
    );
    const answers = [];
    for (const run of [4, 5, 6]) {
      const rec = await read(`p300_${run}`);
      const result = await runPipeline(rec, fitted);
      answers.push(...answersOf(result));
      const live = replay(fitted, rec, { sizes: [12] });
      expect(live.predicted).toEqual(result.predicted);
      expectClose(live.data, result.data, () => 1e-9);
    }
    // MNE-Python 1.13, pyRiemann 0.12 and scikit-learn 1.9, on the same files at 256 Hz.
    expect(Math.abs(aucOf(answers) - 0.7336)).toBeLessThan(0.01);
  });

  it("have 93% of their SSVEP trials named by cca", async () => {
    const picks = ["eeg", "misc"];
    const named = [];
    for (const name of ["ssvep_1", "ssvep_2"]) {
      const { data, events } = await runPipeline(path(name), [
        { step: "filter", lFreq: 5, hFreq: 45, picks },
        { step: "epochEvents", events: "stim", tmin: 0.5, tmax: 3, baseline: null },
        { step: "cca", freqs: [30, 20], picks },
      ]);
      named.push(...events.map(({ id }, i) => id === (data[2 * i] > data[2 * i + 1] ? 1 : 2)));
    }
    expect(named.filter(Boolean).length / named.length).toBeGreaterThan(0.93);
  });
});
