// Draws a small recording and a pipeline for it from a seed.
import * as exg from "../../lib";
import { openRaw } from "../../lib/formats/open";
import { buildEdf, tal } from "./edf-writer";
import { hash32 } from "./signals";

const NAMES = ["Fp1", "F4", "C3", "Cz", "P4", "O1", "T8", "EOG", "STI 014"];
const [SFREQ, SECONDS] = [128, 20];

const ON_RECORDING = [
  [{ step: "filter", lFreq: 2, hFreq: 20 }],
  [{ step: "filter", lFreq: 3, hFreq: null, picks: ["C3", "Cz"] }],
  [{ step: "filter", lFreq: 4, hFreq: 20, method: "iir" }],
  [{ step: "notchFilter", freqs: 25 }],
  [{ step: "resample", sfreq: 100 }],
  [{ step: "resample", sfreq: 160, method: "polyphase" }],
  [{ step: "setReference", reference: "average" }],
  [{ step: "scale", factor: 1000 }],
  [{ step: "zscore" }],
  [{ step: "crop", tmin: 1.5, tmax: 18 }],
  [{ step: "clip", min: -3e-4, max: 2 }],
  [{ step: "dropChannels", picks: ["T8"] }],
  [{ step: "setMontage", montage: "10-20" }, { step: "interpolateBads" }],
  [{ step: "regressEog" }],
  [{ step: "applyProj", nEeg: 1 }],
  [{ step: "emgEnvelope", lFreq: 10, picks: ["F4", "O1"] }],
  [{ step: "emgEnvelope", lFreq: 10, method: "lowpass" }],
];
const CUTS = [
  { step: "epoch", duration: 2 },
  { step: "epoch", duration: 1.5, overlap: 0.5 },
  { step: "epoch", duration: 30 },
  { step: "epochEvents", events: "stim", tmax: 1.3 },
  { step: "epochEvents", events: "annotations", tmax: 1.3, reject: { eeg: 1.99e-3 } },
  { step: "epochEvents", events: "stim", tmax: 1.3, flat: { eeg: 1.9e-3 }, rejectTmin: 0.1 },
];
const LAST = [
  { step: "baselineCorrect" },
  { step: "normalize" },
  { step: "rejectEpochs", reject: { eeg: 1.985e-3 } },
  { step: "psd" },
  { step: "bandPower", bands: { low: [4, 12], high: [12, 30] } },
  { step: "tfrMorlet", freqs: [12], decim: 8 },
];

export type Case = Awaited<ReturnType<typeof caseOf>>;

/** The samples of an EDF file in which one channel is slower, as bytes or in memory with gaps and a bad channel. */
export async function caseOf(seed: number) {
  let draws = 0;
  const below = (count: number) => hash32(draws++, 1000 + seed) % count;
  const signals = NAMES.map((label, row) => ({
    label,
    unit: label.startsWith("STI") ? "" : "uV",
    samples: Array.from({ length: (SFREQ * SECONDS) / (label === "EOG" ? 2 : 1) }, (_, t) =>
      label.startsWith("STI")
        ? Number(t % 300 > 100 && t % 300 < 120)
        : (hash32(t, 16 * seed + row) % 2000) - 500,
    ),
  }));
  const marks = Array.from(
    { length: SECONDS },
    (_, s) => tal(s) + (s % 3 === 1 ? tal(s + 0.25, ["go"]) : ""),
  );
  const bytes = buildEdf({ signals, records: SECONDS, annotations: [marks] });
  const read = await (await openRaw(bytes)).read({ dtype: "float64" });
  const isFile = below(3) === 0;
  const gaps = [
    { onset: 7, duration: 1.5, description: "BAD_ACQ_SKIP" },
    { onset: 8.75, duration: 0, description: "EDGE boundary" },
  ].slice(0, below(3));
  const chTypes = NAMES.map((name) => ({ EOG: "eog", "STI 014": "stim" })[name] ?? "eeg");
  const recording = isFile
    ? read
    : { ...read, chTypes, bads: ["P4"], annotations: [...read.annotations, ...gaps] };
  const chosen = new Set(
    Array.from({ length: 1 + below(4) }, () => ON_RECORDING[below(ON_RECORDING.length)]),
  );
  const steps = [...chosen].flat() as exg.PipelineStep[];
  const ending = below(3);
  if (ending > 0) steps.push(CUTS[below(CUTS.length)] as exg.PipelineStep);
  if (ending > 1) steps.push(LAST[below(LAST.length)] as exg.PipelineStep);
  return { input: isFile ? bytes : recording, bytes, recording, steps };
}

/** The field that a step's function takes ahead of its options. */
const POSITIONAL = {
  notchFilter: "freqs",
  resample: "sfreq",
  setReference: "reference",
  scale: "factor",
  dropChannels: "picks",
  setMontage: "montage",
  epochEvents: "events",
};

const FUNCTIONS = { ...exg };

export async function oneByOne(recording, steps) {
  let value = recording;
  for (const { step, ...fields } of steps) {
    const { [POSITIONAL[step]]: first, ...options } = fields;
    if (step === "applyProj") value = await exg.applyProj(value, await exg.computeProj(value, options));
    else if (step === "epochEvents") {
      const events = first === "stim" ? await exg.findEvents(value) : exg.eventsFromAnnotations(value);
      value = await exg.epochEvents(value, events, options);
    } else value = await FUNCTIONS[step](value, ...(first === undefined ? [] : [first]), options);
  }
  return value;
}
