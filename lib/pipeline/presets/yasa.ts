// The features of YASA's sleep staging (Vallat and Walker 2021, eLife 10:e70092), under its names and in its order.

import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { flag, positive, text, tied } from "../../model/options";
import type { FeatureColumn } from "../../steps/features/select";
import type { PipelineStep } from "../step-types";
import { bridging, type ModelOptions, modelShape } from "./model";
import { type Preset, resampleTo } from "./preset";

export const YASA_EPOCH = 30;
const SFREQ = 100;
const LOWEST_SFREQ = 80;
const BROAD = [0.4, 30] as const;
const BANDS = {
  sdelta: [0.4, 1],
  fdelta: [1, 4],
  theta: [4, 8],
  alpha: [8, 12],
  sigma: [12, 16],
  beta: [16, 30],
} as const;
const MEASURES = {
  std: "std",
  iqr: "iqr",
  skew: "skewness",
  kurt: "kurtosis",
  nzc: "zeroCrossings",
  hmob: "mobility",
  hcomp: "complexity",
  perm: "permutationEntropy",
  higuchi: "higuchi",
  petrosian: "petrosian",
} as const;
const DELTA = ["sdelta", "fdelta"];
const RATIOS = {
  dt: [DELTA, "theta"],
  ds: [DELTA, "sigma"],
  db: [DELTA, "beta"],
  at: [["alpha"], "theta"],
} as const;
const SCALING = { step: "robustScale", quantileRange: [5, 95] } as const;
/** Each feature comes in these forms, by the suffix of its name. */
const FORMS = { "": "own", _c7min_norm: "around", _p2min_norm: "past" };

export interface YasaOptions extends Omit<ModelOptions, "epochDur" | "resampleMethod"> {
  /** The name of an EEG channel, best a central one against a mastoid, such as "C4-M1". */
  eeg: string;
  /** The name of an EOG channel. Default: none. */
  eog?: string;
  /** The name of a chin EMG channel. Default: none. */
  emg?: string;
  /** The sleeper's age in years, for a model that takes it. Default: none. */
  age?: number;
  /** Whether the sleeper is male, for a model that takes it. Default: none. */
  male?: boolean;
}

const { epochDur: _, resampleMethod: __, ...shared } = modelShape(YASA_EPOCH);
export const yasaShape = {
  eeg: z.string("the name of an EEG channel"),
  eog: z.optional(text),
  emg: z.optional(text),
  age: z.optional(positive.check(z.lt(120, "below 120"))),
  male: z.optional(flag),
  ...shared,
};
const yasaSchema = tied<YasaOptions>()(z.strictObject(yasaShape));
type Parsed = z.output<typeof yasaSchema>;

/** Each given channel's name, and its role. */
function channelsOf(options: Parsed): [string, string][] {
  return (["eeg", "eog", "emg"] as const).flatMap((role) => {
    const name = options[role];
    return name === undefined ? [] : [[name, role] as [string, string]];
  });
}

function columnsOf(role: string): [string, FeatureColumn][] {
  const band = (name: string): string => `spectrum/share/${role}/${name}`;
  const columns: Record<string, FeatureColumn> = { abspow: `spectrum/total/${role}/broad` };
  for (const [name, measure] of Object.entries(MEASURES)) columns[name] = `time/${role}/${measure}`;
  for (const name of role === "emg" ? [] : Object.keys(BANDS)) columns[name] = band(name);
  for (const [name, [sum, over]] of role === "eeg" ? Object.entries(RATIOS) : [])
    columns[name] = { sum: sum.map(band), over: [band(over)] };
  return Object.entries(columns).map(([name, column]) => [`${role}_${name}`, column]);
}

function yasaSteps(options: Parsed): PipelineStep[] {
  const { age, male, nonFinite } = options;
  const channels = channelsOf(options);
  const picks = channels.map((_, i) => i);
  const own = channels.flatMap(([, role]) => columnsOf(role));
  const all = own.flatMap(([name]) =>
    Object.entries(FORMS).map(([suffix, branch]): [string, FeatureColumn] => [
      name + suffix,
      `${branch}/${name}`,
    ]),
  );
  all.push(["time_hour", "time/hours"], ["time_norm", "time/fraction"]);
  if (age !== undefined) all.push(["age", Math.trunc(age)]);
  if (male !== undefined) all.push(["male", Number(male)]);
  return [
    { step: "pickChannels", picks: channels.map(([name]) => name) },
    { step: "renameChannels", mapping: Object.fromEntries(channels) },
    ...bridging(nonFinite),
    { step: "scale", factor: 1e6 },
    resampleTo(SFREQ),
    { step: "filter", lFreq: BROAD[0], hFreq: BROAD[1], picks },
    { step: "epoch", duration: YASA_EPOCH },
    {
      step: "features",
      of: {
        time: [{ step: "timeFeatures", measures: Object.values(MEASURES), ddof: 1, normalize: true, picks }],
        spectrum: [
          {
            step: "psd",
            method: "welch",
            nFft: 500,
            nOverlap: 250,
            average: "median",
            fmax: BROAD[1],
            picks,
          },
          {
            step: "features",
            of: {
              share: [{ step: "bandPower", bands: BANDS, relative: true, integration: "simpson" }],
              total: [{ step: "bandPower", bands: { broad: BROAD }, integration: "trapezoid" }],
            },
          },
        ],
      },
    },
    { step: "selectFeatures", columns: Object.fromEntries(own) },
    {
      step: "features",
      of: {
        own: [],
        around: [{ step: "rollingMean", length: 15, center: true, window: "triang" }, SCALING],
        past: [{ step: "rollingMean", length: 4 }, SCALING],
        time: [{ step: "epochTimes" }],
      },
    },
    { step: "selectFeatures", columns: Object.fromEntries(all.sort(([a], [b]) => (a < b ? -1 : 1))) },
  ];
}

export const yasaPreset: Preset<Parsed> = {
  schema: yasaSchema,
  summary:
    "YASA: the features of sleep staging for each 30 s, from an EEG channel and, if named, EOG and EMG",
  layout: "batch",
  check(options, sfreq = Number.POSITIVE_INFINITY): void {
    const channels = channelsOf(options);
    if (new Map(channels).size < channels.length)
      throw invalid("eeg, eog and emg must be different channels. Leave out one that the recording lacks.");
    if (sfreq <= LOWEST_SFREQ)
      throw invalid(
        `YASA's features need a rate above ${LOWEST_SFREQ} Hz; got ${sfreq} Hz. Choose faster channels.`,
      );
  },
  steps: yasaSteps,
};
