import * as z from "zod/mini";
import type { EpochsHeader, Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { SignalStep } from "../engine/signatures";
import { annotationsIn } from "../model/annotations";
import { invalid } from "../model/errors";
import { roundHalfEven } from "../model/numbers";
import { finite, flag, nonNegative, parseArgument, tied } from "../model/options";
import { timeOf } from "../model/segments";
import { type ChannelOptions, channelsSchema } from "./channels";
import { isGap } from "./events/rejection";
import { onEachEpoch } from "./shared/each-epoch";

export interface CropOptions extends ChannelOptions {
  /** The first sample's time in seconds; for epochs, on their own time axis. Default: the first. */
  tmin?: number;
  /** The last sample's time in seconds. Default: the recording's last. */
  tmax?: number | null;
  /** Whether the sample at `tmax` is kept. Default: true. */
  includeTmax?: boolean;
}

const cropSchema = tied<CropOptions>()(
  z.strictObject({
    tmin: z.optional(finite),
    tmax: z.optional(z.nullable(finite)),
    includeTmax: z._default(flag, true),
    ...channelsSchema.shape,
  }),
);
type Parsed = z.output<typeof cropSchema> & { tmin: number };

function checkOrder({ tmin, tmax }: CropOptions): void {
  if (tmin !== undefined && tmax != null && tmin > tmax)
    throw invalid(`tmin must be at most tmax, ${tmax}; got ${tmin}.`);
}

/** The times from the first sample. As in MNE, those of epochs may reach past their ends. */
function fromStart(
  { shape, sfreq }: Header,
  options: z.output<typeof cropSchema>,
  epochs?: EpochsHeader,
): Parsed {
  const { tmin = epochs?.tmin ?? 0, tmax } = options;
  if (!epochs) {
    for (const [name, time] of Object.entries({ tmin, tmax: tmax ?? 0 }))
      parseArgument("crop", name, nonNegative, time);
    return { ...options, tmin };
  }
  const since = (time: number): number =>
    (roundHalfEven(time * sfreq) - roundHalfEven(epochs.tmin * sfreq)) / sfreq;
  const isPast = tmax == null || since(tmax) * sfreq > shape[1] - 0.5;
  return {
    tmin: Math.max(since(tmin), 0),
    tmax: isPast ? null : since(tmax),
    includeTmax: options.includeTmax || (isPast && tmax != null),
    inPlace: false,
  };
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
  if (stop - start === shape[1]) return { header, operators: [] };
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
  return { header: result, operators: [{ kind: "crop", start, length: stop - start }] };
}

/** Keeps the samples from `tmin` to `tmax`, as `raw.crop` and `epochs.crop`. A recording's times then count from the first that was kept. */
export const crop: SignalStep<CropOptions> = defineStep({
  name: "crop",
  takes: ["recording", "epochs"],
  gives: "same",
  options: cropSchema,
  check: checkOrder,
  open: onEachEpoch((header, options, _, epochs) => planCrop(header, fromStart(header, options, epochs))),
});
