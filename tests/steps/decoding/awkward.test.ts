import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { cca, covariances, fitPipeline, runPipeline, tangentSpace } from "../../../lib";
import { expectClose, expectRejection, expectSameBits } from "../../support/compare";
import { changed, sliceOf, someEpochs } from "./epochs";

const INVALID = "EXG_INVALID_ARGUMENT";
const [COV, TANGENT, LDA] = [{ step: "covariances" }, { step: "tangentSpace" }, { step: "classify" }];
const LOGISTIC = { step: "classify", method: "logistic" };
const MDM = { step: "classify", method: "mdm" };
const DECODERS = {
  "tangent space and lda": [COV, TANGENT, LDA],
  "xdawn and logistic": [{ step: "xdawnCovariances" }, TANGENT, LOGISTIC],
  "csp and lda": [{ step: "csp" }, LDA],
  mdm: [COV, MDM],
};
const epochs = someEpochs();
const decode = async (given, steps, options?) =>
  runPipeline(given, await fitPipeline(given, steps, options), options);
const expectNear = (actual, expected, most = 1e-6) => expectClose(actual.data, expected.data, () => most);

describe.each(Object.entries(DECODERS))("%s", (_, steps) => {
  it("gives the same in volts, microvolts and teslas", async () => {
    const expected = await decode(epochs, steps);
    for (const gain of [1e6, 1e-8])
      expectNear(
        await decode(
          changed(epochs, (value) => value * gain),
          steps,
        ),
        expected,
      );
  });

  it.each([0, 0.3])("gives with a channel that is flat at %d V what it gives without", async (level) => {
    const flat = changed(epochs, (value, _, c) => (c === 3 ? level : value));
    const picks = [0, 1, 2, 4];
    // Shrinkage counts the features, a flat channel's too; and to csp an offset is power.
    const own = steps.map((step) => (step === LDA ? LOGISTIC : step));
    const before = [{ step: "baselineCorrect" }];
    const expected = await decode(epochs, [{ step: "pickChannels", picks }, ...before, ...own]);
    expectNear(await decode(flat, [...before, ...own]), expected);
    expect((await decode(flat, steps)).data.every(Number.isFinite)).toBe(true);
  });

  it("takes an average reference that was rounded to float32", async () => {
    const referenced = await runPipeline(epochs, [{ step: "setReference" }]);
    const rounded = { ...referenced, data: Float32Array.from(referenced.data) };
    expectNear(await decode(rounded, steps), await decode(referenced, steps), 1e-4);
  });

  it("learns from three epochs of a class, and warns", async () => {
    const clear = changed(epochs, (value, i, c) => (c === epochs.events[i].id ? 3 * value : value));
    const result = await decode(sliceOf(clear, 0, 9), steps);
    expect(result.predicted).toEqual(result.events.map(({ id }) => id));
    expect(result.warnings).toMatchObject([{ code: "FEW_EPOCHS", message: expect.stringMatching(/only 3/) }]);
  });

  it("refuses one class, no labels, flat channels and a NaN", async () => {
    const events = epochs.events.map(({ sample }) => ({ sample, id: 4 }));
    const alike = { ...epochs, events, eventId: { rest: 4 } };
    await expectRejection(fitPipeline(alike, steps), INVALID, /two classes.*"rest".*eventId/);
    await expectRejection(fitPipeline({ ...epochs, events: undefined }, steps), INVALID, /epochEvents/);
    await expectRejection(
      fitPipeline(
        changed(epochs, () => 0),
        steps,
      ),
      INVALID,
      /flat/,
    );
    const holed = changed(epochs, (value, epoch, c) => (epoch === 7 && c === 2 ? Number.NaN : value));
    await expectRejection(fitPipeline(holed, steps), "EXG_NON_FINITE", /epoch 7/);
  });

  it("refuses a flat epoch, with a remedy that works", async () => {
    const fitted = await fitPipeline(epochs, steps);
    const dead = changed(epochs, (value, epoch) => (epoch === 2 ? 0 : value));
    await expectRejection(runPipeline(dead, fitted), INVALID, /1\.34 s.*rejectEpochs/);
    const rest = await runPipeline(dead, [{ step: "rejectEpochs", flat: { eeg: 1e-7 } }, ...fitted]);
    expect(rest.predicted).toHaveLength(59);
  });

  it("gives the same bits on one thread", async () => {
    const many = someEpochs(300, 9);
    expectSameBits((await decode(many, steps, { threads: 1 })).data, (await decode(many, steps)).data);
  });

  it("refuses a damaged model", async () => {
    const fitted = await fitPipeline(epochs, steps);
    const { model } = fitted.at(-1);
    (model.weights ?? model.means).pop();
    await expectRejection(runPipeline(epochs, fitted), INVALID, /damaged/);
  });
});

it("names shrinkage where a channel drops out, or epochs are shorter than the channels are many", async () => {
  const dropout = changed(epochs, (value, epoch, c) => (epoch === 2 && c === 1 ? 0 : value));
  for (const given of [dropout, someEpochs(12, 70)]) {
    await expectRejection(decode(given, [COV, MDM]), INVALID, /"oas"/);
    const { data } = await decode(given, [{ ...COV, estimator: "oas" }, MDM]);
    expect(data.every(Number.isFinite)).toBe(true);
  }
});

it("keeps MEG channels beside EEG, since distances don't depend on a channel's unit", async () => {
  const mixed = changed(epochs, (value, _, c) => (c < 2 ? value * 1e-8 : value));
  const chTypes = ["mag", "mag", "eeg", "eeg", "eeg"];
  expectNear(await decode({ ...mixed, chTypes }, [COV, MDM]), await decode(epochs, [COV, MDM]));
});

it("warns that logistic regression learns nothing from squared volts", async () => {
  const { warnings } = await decode(epochs, [COV, LOGISTIC]);
  expect(warnings.map(({ code }) => code)).toEqual(["FEATURES_TOO_SMALL"]);
  expect((await decode(epochs, [COV, { step: "standardize" }, LOGISTIC])).warnings).toEqual([]);
});

it("refuses features that are no covariances", async () => {
  const all = await covariances(epochs);
  await expectRejection(tangentSpace(await tangentSpace(all)), INVALID, /Put covariances/);
  all.data[1] *= 3;
  await expectRejection(tangentSpace(all), INVALID, /no covariance/);
});

it("finds the mean of widely spread matrices: their tangent vectors sum to 0, and their traces are log determinants", async () => {
  const logGains = fc.array(fc.double({ min: -4, max: 4, noNaN: true }), { minLength: 35, maxLength: 35 });
  const few = sliceOf(epochs, 0, 7);
  const traceOf = ({ data }, i) => [0, 5, 9, 12, 14].reduce((sum, at) => sum + data[15 * i + at], 0);
  const plain = await tangentSpace(await covariances(few));
  const property = fc.asyncProperty(logGains, async (logs) => {
    const spread = changed(few, (value, epoch, c) => value * Math.exp(logs[5 * epoch + c]));
    const vectors = await tangentSpace(await covariances(spread));
    for (let j = 0; j < 15; j++)
      expect(vectors.data.reduce((sum, value, at) => sum + (at % 15 === j ? value : 0), 0)).toBeCloseTo(0, 5);
    const total = (some) => some.reduce((sum, value) => sum + 2 * value, 0);
    expect(traceOf(vectors, 0) - traceOf(plain, 0)).toBeCloseTo(total(logs.slice(0, 5)) - total(logs) / 7, 5);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

it("gives cca a correlation of 1 for a hidden sine and 0 for flat epochs, and refuses what it can't see", async () => {
  const data = epochs.data.slice();
  for (let t = 0; t < 67; t++) data[t] = data[67 + t] + 1e-7 * Math.sin(0.4 * Math.PI * t + 1);
  expect((await cca({ ...epochs, data }, { freqs: [10] })).data[0]).toBeCloseTo(1, 9);
  expect(
    (
      await cca(
        changed(epochs, () => 0.1),
        { freqs: [10] },
      )
    ).data[0],
  ).toBe(0);
  await expectRejection(cca(epochs, { freqs: [50] }), INVALID, /Nyquist/);
  await expectRejection(cca(someEpochs(3, 64), { freqs: [10] }), INVALID, /longer epochs/);
});

it("tells three classes apart by csp after an average reference", async () => {
  const three = someEpochs(80, 6, 3);
  const clear = changed(three, (value, i, c) => (c === three.events[i].id ? 3 * value : value));
  const fitted = await fitPipeline(sliceOf(clear, 0, 60), [{ step: "setReference" }, { step: "csp" }, LDA]);
  const { predicted, events } = await runPipeline(sliceOf(clear, 60), fitted);
  expect(predicted).toEqual(events.map(({ id }) => id));
});

it.each(Object.entries(DECODERS))("finds the channels of %s by name", async (_, steps) => {
  const fitted = await fitPipeline(epochs, steps);
  const reordered = await runPipeline(epochs, [{ step: "pickChannels", picks: [3, 0, 4, 2, 1] }]);
  expectNear(await runPipeline(reordered, fitted), await runPipeline(epochs, fitted), 1e-9);
});
