import * as z from "zod/mini";
import { indicesOfTypes, range, resolvePicks } from "../core/channels";
import { hasFastChannels, rateTooLowWarnings } from "../core/doubts/rate-too-low";
import { runJob, stageOf } from "../core/jobs";
import { checkExpansion, resolveLimits } from "../core/limits";
import { whileFinite } from "../core/non-finite";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  parseArgument,
  parseOptions,
  picks,
  positive,
  tied,
} from "../core/options";
import { checkRecording } from "../core/recording";
import { plainRows } from "../core/rows";
import { allocateLike } from "../core/samples";
import { show } from "../core/text";
import type { FullRecording, Own, Recording, Samples, Warning } from "../core/types";
import {
  isSameRate,
  resampledLength,
  resampleShape,
  resampleStages,
  upsamplingBytes,
} from "./design/resampling";
import { transform } from "./transform";

export interface ResampleOptions extends InPlaceOptions, CallOptions {
  /** Resample in the frequency domain, or with a polyphase FIR filter. Default: "fft". */
  method?: "fft" | "polyphase";
  /** For "fft", samples of padding at each end. Default: "auto", to a power of two, which is much the fastest. */
  npad?: "auto" | number;
  /** How the signal is extended past its ends. Default: "auto", a reflection. */
  pad?: "auto" | "reflect_limited" | "reflect" | "edge" | "constant";
  /** For "polyphase", go by the ratio of the rates, as a stream must, not that of the rounded lengths. Default: false. */
  exactRatio?: boolean;
  /** Channels to treat as triggers. Default: the stimulus channels. */
  stimPicks?: Picks;
}

export const resampleSchema = tied<ResampleOptions>()(
  z.strictObject({
    ...resampleShape,
    stimPicks: z.optional(picks),
    ...inPlaceShape,
    ...callShape,
  }),
);

export async function resampleTriggers(
  { data, shape, chNames }: FullRecording,
  rows: readonly number[],
  out: Samples,
  call: CallOptions,
): Promise<Warning[]> {
  const counts = new Float64Array(2 * rows.length);
  const args = {
    data,
    times: shape[1],
    rows: Int32Array.from(rows),
    out,
    outTimes: out.length / shape[0],
    counts,
  };
  await runJob("resampleStim", args, call);
  return rows.flatMap((row, i) => {
    const [moved, lost] = counts.subarray(2 * i);
    const where = `triggers of ${show(chNames[row])} lie too close together for the new rate`;
    const remedy = "Find the events before resampling.";
    if (lost > 0) return [{ code: "TRIGGERS_LOST", message: `${lost} ${where} and are lost. ${remedy}` }];
    return moved > 0
      ? [{ code: "TRIGGERS_MOVED", message: `${moved} ${where} and come up to two samples late.` }]
      : [];
  });
}

/** Changes the sampling rate, as `raw.resample`. */
export async function resample<Data extends Samples>(
  recording: Recording<Data>,
  sfreq: number,
  options?: ResampleOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "resample";
  parseArgument(caller, "sfreq", positive, sfreq);
  const parsed = parseOptions(caller, resampleSchema, options);
  const checked = checkRecording(caller, recording);
  const { data, shape, chNames } = checked;
  const [nChan, times] = shape;
  const stim = parsed.stimPicks
    ? resolvePicks(checked, parsed.stimPicks, "stimPicks")
    : indicesOfTypes(checked, ["stim"]);
  const channels = range(nChan).filter((row) => !stim.includes(row));
  if (isSameRate(checked.sfreq, sfreq)) {
    return transform(checked, { caller, channels, segments: [{ start: 0, length: times }] }, parsed);
  }

  const ratio = sfreq / checked.sfreq;
  const outTimes = resampledLength(times, ratio);
  const segments = [{ start: 0, length: times, stages: resampleStages(times, ratio, parsed), outStart: 0 }];
  const bytes = upsamplingBytes(nChan * outTimes * data.BYTES_PER_ELEMENT, outTimes);
  checkExpansion(
    bytes,
    data.byteLength,
    `${caller}: going to ${sfreq} Hz`,
    resolveLimits(),
    "Check the rates.",
  );
  const out = allocateLike(data, nChan * outTimes);
  const input = { data, times, rows: plainRows(channels) };
  const args = { input, filters: [], segments, out, outRows: input.rows.stored, outTimes, fresh: true };
  await whileFinite({ caller, data, shape, chNames, rows: channels }, stageOf(parsed, 0, 0), () =>
    runJob("transformRows", args, stageOf(parsed, 0, stim.length > 0 ? 0.95 : 1)),
  );
  if (stim.length > 0)
    checked.warnings.push(...(await resampleTriggers(checked, stim, out, stageOf(parsed, 0.95, 1))));
  if (hasFastChannels(checked.chTypes))
    checked.warnings.push(...rateTooLowWarnings(checked.sfreq, { rate: sfreq }));
  return { ...checked, data: out, shape: [nChan, outTimes], sfreq };
}
