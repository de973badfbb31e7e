// The calls that the second release was given. Its results in steps-2.jsonl depend on every number here.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tempFolder } from "../support/files";
import { recording } from "./inputs";

const RATE = 200;
const TIMES = 12 * RATE;
const CHANNELS = {
  Fp1: "eeg",
  F7: "eeg",
  T3: "eeg",
  O1: "eeg",
  C4: "eeg",
  EOG: "eog",
  EMG: "emg",
  STI: "stim",
};
const RHYTHMS = recording(12).data;
const bump = (t, at, width) => Math.exp(-(((t - at) / width) ** 2));

/** Rhythms and noise, with blinks, a burst of muscle, a flat stretch and triggers. */
export function mixed(more = {}) {
  const data = RHYTHMS.slice(0, 8 * TIMES);
  for (let t = 0; t < TIMES; t++) {
    const blink = 3e-4 * bump(t % 410, 200, 12);
    const muscle = 2e-4 * bump(t, 1500, 40) * Math.sin(2.4 * t);
    for (const [c, share] of [0.8, 0.5, 0.2, 0.05, 0.1, 1].entries())
      data[c * TIMES + t] += share * blink + (c < 5 ? muscle / (1 + ((c + 3) % 5)) : 0);
    data[7 * TIMES + t] = t % 300 >= 250 && t % 300 < 256 ? 1 + (Math.floor(t / 300) % 2) : 0;
  }
  data.fill(1e-6, 3 * TIMES + 600, 3 * TIMES + 640);
  const annotations = [2, 4.5, 9].map((onset, i) => ({ onset, duration: 0, description: i % 2 ? "b" : "a" }));
  const [chNames, chTypes] = [Object.keys(CHANNELS), Object.values(CHANNELS)];
  return { data, shape: [8, TIMES], sfreq: RATE, chNames, chTypes, annotations, ...more };
}

const withBad = () => mixed({ bads: ["T3"] });
const withSpan = (description) => () => mixed({ annotations: [{ onset: 5.2, duration: 1.1, description }] });
const filled = (value, from, to) => () => mixed({ data: mixed().data.fill(value, from, to) });
const float32 = () => mixed({ data: Float32Array.from(mixed().data) });
const withCommon = (value, i) => 0.1 * value + RHYTHMS[20 * TIMES + (i % TIMES)];
const oneFlat = () =>
  mixed({
    data: mixed()
      .data.map(withCommon)
      .fill(0, TIMES, 2 * TIMES),
  });
const full = () => recording(12);

const step = (name, fields) => ({ step: name, ...fields });
const montage = step("setMontage", { montage: "10-20" });
const eeg = step("pickSignals");
const epoch = step("epoch", { duration: 2 });
const trials = step("epochEvents", { events: "stim", tmin: -0.5, tmax: 1 });
const pairs = [{ name: "front", anode: "Fp1", cathode: "F7" }];
const waves = { freqs: [10, 20], nCycles: 3, decim: 4 };

/** The steps, after the input if that is not `mixed`. */
const PIPELINES = {
  pickChannels: [step("pickChannels", { picks: ["O1", "Fp1"] })],
  dropChannels: [step("dropChannels", { picks: ["F7"] })],
  zeroChannels: [step("zeroChannels", { picks: ["F7"] })],
  pickSignals: [eeg],
  zeroBads: [withBad, step("zeroBads", { badChannels: ["O1"] })],
  markBadChannels: [oneFlat, step("markBadChannels")],
  pickPairs: [full, step("pickPairs", { montage: "double-banana" })],
  interpolateNonFinite: [filled(Number.NaN, 100, 110), step("interpolateNonFinite")],
  scale: [step("scale", { factor: 1e6 })],
  "scale of epochs": [epoch, step("scale", { factor: 3, picks: ["F7"] })],
  clip: [step("clip", { min: -2e-5, max: 5e-5 })],
  "clip of epochs": [epoch, step("clip", { max: 5e-5 })],
  crop: [step("crop", { tmin: 3, tmax: 10 })],
  rejectEpochs: [withSpan("BAD_x"), epoch, step("rejectEpochs", { reject: { eeg: 4e-4 } })],
  normalize: [epoch, step("normalize", { method: "zscore" })],
  "normalize by a quantile": [eeg, epoch, step("normalize", { method: "quantile", q: 0.9 })],
  pickElectrodes: [step("pickElectrodes", { electrodes: ["T7", "FP1"] })],
  renameChannels: [withBad, step("renameChannels", { mapping: { T3: "T7" } })],
  setMontage: [montage],
  pickPositioned: [step("pickPositioned")],
  channelIds: [eeg, epoch, step("channelIds", { known: ["C4", "Cz", "O1", "T3", "F7", "Fp1"] })],
  bipolar: [step("bipolar", { montage: pairs })],
  setReference: [withBad, step("setReference", { reference: "average" })],
  "setReference to a channel": [step("setReference", { reference: ["C4"] })],
  filter: [step("filter", { lFreq: 2, hFreq: 40 })],
  "filter of float32": [float32, step("filter", { hFreq: 40 })],
  "filter across a gap": [withSpan("BAD_ACQ_SKIP"), step("filter", { lFreq: 4 })],
  "filter of minimum phase": [step("filter", { hFreq: 30, phase: "minimum" })],
  "filter by IIR": [step("filter", { lFreq: 2, method: "iir" })],
  "filter by IIR, forward": [step("filter", { lFreq: 2, method: "iir", phase: "forward" })],
  notchFilter: [step("notchFilter", { freqs: [50] })],
  applyFir: [step("applyFir", { taps: [0.1, 0.2, 0.4, 0.25, 0.05] })],
  resample: [step("resample", { sfreq: 128 })],
  "resample by polyphase": [step("resample", { sfreq: 80, method: "polyphase" })],
  decimate: [step("decimate", { factor: 2 })],
  "decimate by FIR": [eeg, step("decimate", { factor: 4, ftype: "fir" })],
  interpolateBads: [withBad, montage, step("interpolateBads", { origin: [0, 0, 0.04] })],
  annotateAmplitude: [step("annotateAmplitude", { flat: 1e-9, minDuration: 0.1 })],
  annotateMuscle: [step("annotateMuscle", { filterFreq: [60, 90], threshold: 3 })],
  regressEog: [step("setReference", { reference: "average" }), step("regressEog")],
  applyProj: [step("applyProj", { nEeg: 1 })],
  zscore: [step("zscore")],
  "zscore of all channels": [withBad, eeg, step("zscore", { scope: "global", ignoreBads: true })],
  ica: [
    step("filter", { lFreq: 2 }),
    step("ica", {
      seed: 1,
      method: "picard",
      nComponents: 2,
      eog: { measure: "correlation", threshold: 0.8 },
    }),
  ],
  emgEnvelope: [step("emgEnvelope", { lFreq: 20, hFreq: 80 })],
  epoch: [withSpan("BAD_x"), step("epoch", { duration: 2, overlap: 0.5 })],
  epochEvents: [withSpan("BAD_x"), trials],
  "epochEvents of annotations": [step("epochEvents", { events: "annotations", baseline: null })],
  baselineCorrect: [epoch, step("baselineCorrect", { from: 0, to: 0.5 })],
  psd: [step("psd", { fmax: 45 })],
  "psd of epochs": [epoch, step("psd", { fmax: 45 })],
  bandPower: [step("bandPower")],
  "bandPower of epochs": [epoch, step("bandPower", { relative: true })],
  "bandPower of trials": [trials, step("bandPower", { method: "welch" })],
  tfrMorlet: [trials, step("tfrMorlet", waves)],
  "tfrMorlet as coherence": [trials, step("tfrMorlet", { ...waves, output: "itc" })],
  erds: [trials, step("erds", { ...waves, baseline: [-0.4, 0] })],
  preprocess: [withBad, step("preprocess", { epochDur: 2, resampleMethod: "polyphase" })],
  preprocessLuna: [full, step("preprocessLuna", { bandpassLow: 1, resampleMethod: "polyphase" })],
};

/** The fields of a step that its function takes as an argument of its own. */
const ARGUMENTS = {
  picks: ["pickChannels", "dropChannels", "zeroChannels"],
  factor: ["scale", "decimate"],
  montage: ["setMontage", "bipolar"],
  electrodes: ["pickElectrodes"],
  mapping: ["renameChannels"],
  known: ["channelIds"],
  reference: ["setReference"],
  freqs: ["notchFilter"],
  taps: ["applyFir"],
  sfreq: ["resample"],
};

async function callFunction(exg, input, { step: name, ...fields }) {
  if (name === "applyProj") return exg.applyProj(input, await exg.computeProj(input, fields));
  if (name === "ica") {
    const { eog, ...fit } = fields;
    const ica = await exg.fitIca(input, fit);
    return exg.applyIca(ica, input, { exclude: (await exg.findBadsEog(ica, input, eog)).indices });
  }
  if (name === "epochEvents") {
    const { events, ...options } = fields;
    const find = events === "stim" ? exg.findEvents : exg.eventsFromAnnotations;
    return exg.epochEvents(input, await find(input), options);
  }
  const own = Object.keys(ARGUMENTS).find((field) => ARGUMENTS[field].includes(name));
  if (!own) return exg[name](input, fields);
  const { [own]: argument, ...options } = fields;
  return exg[name](input, argument, options);
}

/** The last result, with the samples of all. */
function joined(results) {
  const last = results.at(-1);
  const bytes = results.map(({ data }) => new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  const data = new last.data.constructor(new Uint8Array(Buffer.concat(bytes)).buffer);
  const onsets = last.onsets && Float64Array.from(results.flatMap((result) => [...result.onsets]));
  return { ...last, data, onsets, counts: results.map(({ shape }) => shape[0]) };
}

function feed(stream, { data, shape: [nChan, times], sfreq }) {
  const results = [0, 37, 1000].map((start, i, starts) => {
    const length = (starts[i + 1] ?? times) - start;
    const at = (_, k) => data[(k % nChan) * times + start + Math.floor(k / nChan)];
    const samples = new data.constructor(length * nChan).map(at);
    return structuredClone(stream.process({ data: samples, shape: [length, nChan], sfreq }));
  });
  return { ...joined([...results, stream.flush()]), latency: stream.latency };
}

/** What a safetensors file holds, with the JSON of its metadata parsed. */
async function contents(exg, path) {
  const { tensors, metadata } = await exg.readSafetensors(path);
  const fields = Object.entries(metadata).map(([key, text]) => [
    key,
    /^[[{]/.test(text) ? JSON.parse(text) : text,
  ]);
  return { tensors, metadata: Object.fromEntries(fields) };
}

const MODES = {
  runPipeline: (exg, input, steps) => exg.runPipeline(input, steps),
  async functions(exg, input, steps) {
    let value = input;
    for (const each of steps) value = await callFunction(exg, value, each);
    return value;
  },
  createStream(exg, input, steps) {
    const { chNames, chTypes, sfreq, bads } = input;
    return feed(exg.createStream(steps, { chNames, chTypes, sfreq, bads }), input);
  },
  async pipelineBatches(exg, input, steps) {
    const batches = [];
    for await (const batch of exg.pipelineBatches(input, steps, { batchSize: 4 })) batches.push(batch);
    return joined(batches);
  },
  async preprocessToFile(exg, input, steps, path = join(tempFolder(), "out.safetensors")) {
    const isEpochs = /^(epoch|channelIds|rejectEpochs)/.test(steps.at(-1).step);
    const written = await exg.preprocessToFile(input, path, {
      steps,
      ...(isEpochs && { layout: "stacked" }),
    });
    return { written, ...(await contents(exg, path)) };
  },
};

export function runCase(exg, name, mode, path) {
  const all = PIPELINES[name];
  const [input, ...steps] = typeof all[0] === "function" ? all : [mixed, ...all];
  return MODES[mode](exg, input(), steps, path);
}

/** With the two further electrodes that LaBraM needs. */
function clinical() {
  const { data, shape, chNames } = recording(40);
  const more = data.slice(0, 2 * shape[1]).reverse();
  const all = new Float64Array(data.length + more.length);
  all.set(data);
  all.set(more, data.length);
  return { data: all, shape: [23, shape[1]], sfreq: RATE, chNames: [...chNames, "T1", "T2"] };
}

const CLINICAL = clinical();
const here = (name) => join(import.meta.dirname, name);
const read = async (exg, name) => {
  const raw = await exg.openRaw(here(name));
  return { ...(await raw.read()), measDate: raw.info.measDate };
};
const stored = (exg, name) =>
  exg.runPipeline(CLINICAL, JSON.parse(readFileSync(here("pipelines-1.json"), "utf8"))[name]);
const PRESETS = ["default", "luna", "labram", "cbramod", "biot", "zuna-1", "zuna-1.1"];

/** Presets by name and as the release printed them, and files that it wrote. */
export const OTHER_CASES = {
  ...Object.fromEntries(
    PRESETS.flatMap((name) => [
      [`the preset ${name}`, (exg) => exg.runPipeline(CLINICAL, name)],
      [`the stored steps of ${name}`, (exg) => stored(exg, name)],
      [
        `a stream of ${name}`,
        (exg) => feed(exg.createStream(name, { chNames: CLINICAL.chNames, sfreq: RATE }), CLINICAL),
      ],
    ]),
  ),
  "features-1.safetensors": (exg) => contents(exg, here("features-1.safetensors")),
  "trials-1.safetensors": (exg) => exg.readBatch(here("trials-1.safetensors")),
  "recorded-1.edf": (exg) => read(exg, "recorded-1.edf"),
  "recorded-1.bdf": (exg) => read(exg, "recorded-1.bdf"),
};
