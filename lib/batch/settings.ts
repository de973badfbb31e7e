// What a job does to its recording. It may come from anyone who can reach the queue, so all of it is checked.

import { types } from "node:util";
import * as z from "zod/mini";
import { chTypesSchema } from "../formats/channel-types";
import { LAYOUTS, type Layout } from "../formats/epochs/layouts";
import type { OpenOptions } from "../formats/open";
import { streamSchema } from "../formats/xdf/option";
import { withOldNames } from "../model/aliases";
import { invalid } from "../model/errors";
import { type CallOptions, flag, oneOf, parseArgument, positive, text } from "../model/options";
import { show } from "../model/text";
import { parsePipeline } from "../pipeline/parse";
import { PRESETS, presetName } from "../pipeline/presets";
import { RUNNER_OPTIONS } from "../pipeline/presets/preset";
import type { Pipeline, PipelineStep, PresetName } from "../pipeline/step-types";
import {
  FILE_FORMATS,
  type FileOptions,
  type PreprocessToFileOptions,
  parseFileOptions,
} from "../pipeline/to-file";

const CALLER = "job";

type Portable<T> = T extends unknown ? Omit<T, keyof CallOptions> : never;

export interface Settings {
  /** A list of steps as plain JSON, or a preset's name. Default: the pipeline of `options`. */
  steps?: Pipeline;
  /** How epochs are stored. Default: as in `preprocessToFile`. */
  layout?: Layout;
  /** Whether features go into a table. Default: by the output's extension. */
  format?: FileOptions["format"];
  /** Whether to assess the recording too, for the result's `quality`. Default: false. */
  check?: boolean;
  /** Those of `preprocessToFile`, without `signal`, `threads` and `onProgress`. Only a preset takes `limits`. Default: theirs. */
  options?: Portable<PreprocessToFileOptions>;
  /** These options of `openRaw`. Default: theirs. */
  reading?: Pick<
    OpenOptions,
    "sfreq" | "unit" | "delimiter" | "encoding" | "chTypes" | "inferTypes" | "pauses" | "stream" | "bids"
  >;
}

const pipelineShape = {
  steps: z.optional(z.unknown()),
  layout: z.optional(oneOf(...LAYOUTS)),
  format: z.optional(oneOf(...FILE_FORMATS)),
};

export const settingsShape = {
  ...pipelineShape,
  check: z.optional(flag),
  options: z.prefault(z.looseObject({ preset: z.optional(presetName), ...pipelineShape }, "an object"), {}),
  reading: z.prefault(
    z.strictObject({
      sfreq: z.optional(positive),
      unit: z.optional(text),
      delimiter: z.optional(text),
      encoding: z.optional(text),
      chTypes: z.optional(chTypesSchema),
      bids: z.optional(flag),
      inferTypes: z.optional(flag),
      pauses: z.optional(oneOf("auto", "split", "ignore")),
      stream: z.optional(streamSchema),
    }),
    {},
  ),
};
const settingsSchema = z.strictObject(settingsShape);

type Reading = NonNullable<Settings["reading"]>;

/** Leaves out defaults, so that manifests and workers that don't know these options see the settings they know. */
function withoutDefaults({ chTypes = {}, inferTypes, pauses, bids, ...reading }: Reading): Reading {
  const sorted = Object.entries(chTypes).sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    ...reading,
    ...(sorted.length > 0 && { chTypes: Object.fromEntries(sorted) }),
    ...(inferTypes === false && { inferTypes }),
    ...(pauses !== undefined && pauses !== "auto" && { pauses }),
    ...(bids && { bids }),
  };
}

function once<T>(name: string, outer: T | undefined, inner: T | undefined): T | undefined {
  if (outer !== undefined && inner !== undefined)
    throw invalid(`${CALLER}: ${name} is given both in the job and in its options. Keep one.`);
  return outer === undefined ? inner : outer;
}

/** JSON would drop a function and turn an infinity into null, and so change the pipeline on its way. */
function asJson(given: unknown[]): PipelineStep[] {
  const json = JSON.stringify(given, (key, value: unknown) => {
    if (typeof value === "function" || (typeof value === "number" && !Number.isFinite(value)))
      throw invalid(
        `${CALLER}: steps travel as JSON, which cannot hold ${key}: ${show(value)}. Use plain data.`,
      );
    return types.isTypedArray(value) ? [...value] : value;
  });
  const steps = JSON.parse(json);
  parsePipeline(steps);
  return steps;
}

/** Checks the settings, and gives them one form, so that equal settings look equal. A preset's are as they were released. */
export function parseSettings(value: unknown, outputName?: string): Settings {
  const given = parseArgument(CALLER, "the settings", settingsSchema, value);
  const {
    preset: named,
    steps: innerSteps,
    layout: innerLayout,
    format: innerFormat,
    ...own
  } = given.options;
  const steps = once("steps", given.steps, innerSteps);
  const layout = once("layout", given.layout, innerLayout);
  const format = once("format", given.format, innerFormat);
  const reading = withoutDefaults(given.reading);
  const local = RUNNER_OPTIONS.find(
    (name) => own[name] !== undefined && (name !== "limits" || Array.isArray(steps)),
  );
  if (local) throw invalid(`${CALLER}: ${local} is not an option of a job. Leave it out.`);
  const plan = parseFileOptions(CALLER, { ...own, preset: named, steps, layout, format }, outputName);
  const stored = {
    ...(plan.dtype !== "float32" && { dtype: plan.dtype }),
    ...(plan.table && { format: plan.table }),
  };
  const check = given.check && { check: true };
  if (Array.isArray(steps))
    return { steps: asJson(steps), ...(layout && { layout }), options: stored, reading, ...check };
  const preset = (steps ?? named ?? "default") as PresetName;
  const options = {
    preset,
    ...withOldNames(PRESETS[preset].schema, plan.running),
    ...stored,
  } as Settings["options"];
  return { ...(plan.layout !== PRESETS[preset].layout && { layout }), options, reading, ...check };
}

/** How the name of a job's output ends. */
export function extensionOf({ layout, options }: Settings): string {
  return layout === "npy" ? ".npy" : `.${options?.format ?? "safetensors"}`;
}
