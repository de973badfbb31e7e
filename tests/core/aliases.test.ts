import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { parseSettings } from "../../lib/batch/settings";
import { exg as command, tree } from "../batch/support";
import { edf, recording } from "../released/inputs";

const input = recording(12, { bads: ["O1"] });
const asStep =
  (step, before = []) =>
  (options) =>
    exg.runPipeline(input, [...before, { step, ...options }]);
const preset = (name) => async (options) => exg.presetSteps(name, options);
const marked = { ...input, annotations: [{ onset: 1, duration: 1, description: "BAD_move" }] };
const rejectEpochs = (options) =>
  exg.runPipeline(marked, [{ step: "epoch" }, { step: "rejectEpochs", ...options }]);

/** The refusal of a chunk names the index that it lacks. */
const refusalOf = (Detector) => async (options) => {
  const detector = new Detector(options);
  return Promise.resolve(input)
    .then((chunk) => detector.process(chunk))
    .catch(({ message }) => message);
};

// The call, the old name, the current one, a value, and another.
const RENAMED = [
  ["preprocess", "hpFreq", "lFreq", 2, null, (options) => exg.preprocess(input, options)],
  ["preprocess", "badChannels", "bads", ["C3"], [], (options) => exg.preprocess(input, options)],
  ["the step preprocess", "hpFreq", "lFreq", null, 0.5, asStep("preprocess")],
  ["luna", "bandpassLow", "lFreq", 1, 0.1, preset("luna")],
  ["luna", "bandpassHigh", "hFreq", 40, 75, preset("luna")],
  ["luna", "notchFreq", "freqs", 50, 60, preset("luna")],
  ["labram", "notchFreq", "freqs", null, 50, preset("labram")],
  ["cbramod", "notchFreq", "freqs", "auto", 60, preset("cbramod")],
  ["zuna-1", "badChannels", "bads", ["C3"], ["C4"], preset("zuna-1")],
  ["zeroBads", "badChannels", "bads", ["C3"], ["C4"], (options) => exg.zeroBads(input, options)],
  ["pickPositioned", "badChannels", "bads", ["C3"], ["C4"], asStep("pickPositioned")],
  [
    "emgEnvelope",
    "notch",
    "freqs",
    [50],
    [60],
    (options) => exg.emgEnvelope(input, { ...options, picks: ["C3"] }),
  ],
  ["detectRPeaks", "channel", "chName", "C3", "C4", (options) => exg.detectRPeaks(input, options)],
  ["detectPulses", "channel", "chName", "C3", "C4", (options) => exg.detectPulses(input, options)],
  ["delineateEcg", "channel", "chName", "C3", "C4", (options) => exg.delineateEcg(input, options)],
  ["StreamRPeaks", "channel", "chName", 98, 99, refusalOf(exg.StreamRPeaks)],
  ["StreamPulses", "channel", "chName", 98, 99, refusalOf(exg.StreamPulses)],
  ["rejectEpochs", "byAnnotation", "rejectByAnnotation", false, true, rejectEpochs],
];

describe.each(RENAMED)("%s: %s, now %s", (_, old, current, value, other, call) => {
  it("means the same under either name, or both", async () => {
    const expected = JSON.stringify(await call({ [current]: value }));
    expect(JSON.stringify(await call({ [current]: other })) === expected).toBe(false);
    for (const options of [
      { [old]: value },
      { [old]: value, [current]: value },
      { [old]: undefined, [current]: value },
    ])
      expect(JSON.stringify(await call(Object.freeze(options))) === expected).toBe(true);
  });

  it("refuses two values, even if one is the default", async () => {
    await expect(call({ [old]: value, [current]: other })).rejects.toMatchObject({
      code: "EXG_INVALID_ARGUMENT",
      message: expect.stringContaining(`${old} is the old name of ${current}`),
    });
  });
});

it("takes an old name only where a release did, and never suggests one", async () => {
  await expect(exg.filter(input, { hpFreq: 1 })).rejects.toThrow(/unknown option "hpFreq"/);
  expect(() => exg.presetSteps("luna", { zzz: 1 })).toThrow(
    /The options are "lFreq", "hFreq", "freqs", "montage"/,
  );
});

it("notches several frequencies in a preset, and checks each", () => {
  expect(exg.presetSteps("luna", { freqs: [50, 100] })).toContainEqual({
    step: "notchFilter",
    freqs: [50, 100],
  });
  expect(() => exg.presetSteps("cbramod", { freqs: [50, 100] })).toThrow(/freqs must be below the Nyquist/);
});

it.each([
  [
    { hpFreq: 1, badChannels: ["C3"], picks: "eeg" },
    { lFreq: 1, bads: ["C3"], picks: "eeg" },
    '"hpFreq":1,"dataNorm":10,"badChannels":["C3"],"picks":"eeg"',
  ],
  [
    { preset: "luna", notchFreq: 50 },
    { preset: "luna", freqs: 50 },
    '"bandpassLow":0.1,"bandpassHigh":75,"notchFreq":50,"units":"uV"',
  ],
])("stores the settings %j as the releases did, under either name", (old, current, stored) => {
  for (const options of [old, current]) expect(JSON.stringify(parseSettings({ options }))).toContain(stored);
});

it("takes the old flags, and refuses one that contradicts the new", async () => {
  const presets = (flags) => command(tree({}), "presets", ...flags.split(" ")).done;
  const { stdout } = await presets("luna --bandpass-low 1 --bandpass-high none --notch-freq 50,100");
  expect(JSON.parse(stdout)).toEqual(exg.presetSteps("luna", { lFreq: 1, hFreq: null, freqs: [50, 100] }));
  const { status, stderr } = await presets("default --hp-freq 1 --l-freq 2");
  expect(status).not.toBe(0);
  expect(stderr).toContain("hpFreq is the old name of lFreq");
});

it("gives `exg steps` the same high-pass by --hp as by --l-freq", async () => {
  const root = tree({ "in.edf": edf() });
  const written = async (name, ...flags) => {
    await command(root, "steps", "in.edf", "-o", name, "--sfreq", "32", "--epoch-dur", "2", ...flags).done;
    return readFileSync(join(root, name));
  };
  const [old, current, unset] = await Promise.all([
    written("a", "--hp", "2"),
    written("b", "--l-freq", "2"),
    written("c"),
  ]);
  expect([old.equals(current), old.equals(unset)]).toEqual([true, false]);
});
