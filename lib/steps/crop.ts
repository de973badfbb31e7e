import * as z from "zod/mini";
import { annotationsIn } from "../model/annotations";
import { invalid } from "../model/errors";
import { roundHalfEven } from "../model/numbers";
import { flag, nonNegative, parseOptions, tied } from "../model/options";
import { checkRecording } from "../model/recording";
import { timeOf } from "../model/segments";
import type { FullRecording, Own, Recording, Samples } from "../model/types";
import { type ChannelOptions, channelsSchema } from "./channels";
import { isGap } from "./events/rejection";
import { runAlone } from "./shared/alone";
import { defineStep, ON_RECORDING, type Plan } from "./shared/definition";
import type { Header } from "./shared/operations";

export interface CropOptions extends ChannelOptions {
  /** The first sample's time in seconds. Default: 0. */
  tmin?: number;
  /** The last sample's time in seconds. Default: the recording's last. */
  tmax?: number | null;
  /** Whether the sample at `tmax` is kept. Default: true. */
  includeTmax?: boolean;
}

const cropSchema = tied<CropOptions>()(
  z.strictObject({
    tmin: z._default(nonNegative, 0),
    tmax: z.optional(z.nullable(nonNegative)),
    includeTmax: z._default(flag, true),
    ...channelsSchema.shape,
  }),
);
type Parsed = z.output<typeof cropSchema>;

function checkOrder({ tmin, tmax }: Parsed, prefix: string): void {
  if (tmax != null && tmin > tmax) throw invalid(`${prefix}tmin must be at most tmax, ${tmax}; got ${tmin}.`);
}

function samplesKept({ shape, sfreq }: Header, { tmin, tmax, includeTmax }: Parsed): [number, number] {
  const last = (shape[1] - 1) / sfreq;
  const start = roundHalfEven(tmin * sfreq);
  const stop = roundHalfEven((tmax ?? last) * sfreq) + Number(includeTmax);
  if (stop > shape[1]) {
    throw invalid(
      `crop: tmax must be at most the last sample's time, ${last} s; got ${tmax}. Leave it out to keep the rest.`,
    );
  }
  if (start < stop) return [start, stop];
  throw invalid(`crop: no sample lies from ${tmin} to ${tmax ?? last} s; the last is at ${last} s.`);
}

function planCrop(header: Header, options: Parsed): Plan {
  const { segmentStarts = [], ...rest } = header;
  const { shape, sfreq } = header;
  const [start, stop] = samplesKept(header, options);
  if (stop - start === shape[1]) return { header, operations: [] };
  const origin = timeOf(header, start);
  // Where segments were resampled alone, gaps lie on the samples and other annotations at their true times.
  const lag = origin - start / sfreq;
  const aligned = header.annotations.map((each) =>
    isGap(each) ? each : { ...each, onset: each.onset - lag },
  );
  const annotations = annotationsIn(aligned, { selection: { nTimes: shape[1], sfreq }, start, stop });
  const result: Header = { ...rest, shape: [shape[0], stop - start], annotations };
  const later = segmentStarts.filter(({ sample }) => sample > start && sample < stop);
  if (later.length > 0)
    result.segmentStarts = later.map(({ sample, time }) => ({ sample: sample - start, time: time - origin }));
  return { header: result, operations: [{ kind: "crop", start, length: stop - start }] };
}

/** Keeps the samples from `tmin` to `tmax`, as `raw.crop`. Times then count from the first that was kept. */
export async function crop<Data extends Samples>(
  recording: Recording<Data>,
  options?: CropOptions,
): Promise<FullRecording<Own<Data>>> {
  const parsed = parseOptions("crop", cropSchema, options);
  checkOrder(parsed, "crop: ");
  const checked = checkRecording("crop", recording);
  return runAlone("crop", checked, planCrop(checked, parsed), parsed);
}

export const cropStep = defineStep({
  ...ON_RECORDING,
  fields: cropSchema.shape,
  check: (fields) => checkOrder(fields, ""),
  plan: planCrop,
});
