import * as z from "zod/mini";
import { indicesOfTypes, range, withoutStim } from "../core/channels";
import { invalid } from "../core/errors";
import { runJob, stageOf } from "../core/jobs";
import { checkLimit } from "../core/limits";
import {
  type CallOptions,
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  oneOf,
  parseArgument,
  parseOptions,
  positiveInt,
  tied,
} from "../core/options";
import { checkRecording } from "../core/recording";
import { allocateLike } from "../core/samples";
import type { FullRecording, Own, Recording, Samples } from "../core/types";
import { designSections } from "./design/sections";
import { windowed } from "./design/windows";
import { resampleTriggers } from "./resample";
import { type Transform, transform } from "./transform";

const CALLER = "decimate";
const MOST_ORDER = 64;

export interface DecimateOptions extends InPlaceOptions, CallOptions {
  /** The low-pass: Chebyshev of type I, or a Hamming-windowed sinc. Default: "iir". */
  ftype?: "iir" | "fir";
  /** The filter's order. Default: 8 for "iir", and 20 times the factor for "fir". */
  n?: number;
  /** Whether to filter without delay. Default: true. */
  zeroPhase?: boolean;
}

export const decimateSchema = tied<DecimateOptions>()(
  z.strictObject({
    ftype: z._default(oneOf("iir", "fir"), "iir"),
    n: z.optional(positiveInt),
    zeroPhase: z._default(flag, true),
    ...inPlaceShape,
    ...callShape,
  }),
);

/** SciPy's filters: Chebyshev with 0.05 dB of ripple up to 0.8 of the new Nyquist frequency, or a Hamming sinc. */
function antiAliasing(
  factor: number,
  times: number,
  { ftype, n, zeroPhase }: z.output<typeof decimateSchema>,
): Pick<Transform, "fir" | "iir"> {
  const order = n ?? (ftype === "iir" ? 8 : 20 * factor);
  if (ftype === "fir") {
    checkLimit("maxFilterLength", order + 1, `${CALLER}: the filter's length in taps`);
    const taps = windowed("hamming", order + 1, { from: 0, to: 1 / factor });
    return { fir: { taps, delay: zeroPhase ? Math.floor(order / 2) : 0, pad: "constant", reach: 0 } };
  }
  if (order > MOST_ORDER)
    throw invalid(`${CALLER}: n must be at most ${MOST_ORDER} for "iir"; got ${order}.`);
  const padLength = zeroPhase ? 3 * (order + 1) : undefined;
  if (padLength && times <= padLength) {
    throw invalid(
      `${CALLER}: the filter needs more than ${padLength} samples; got ${times}. Pass ftype "fir", or a lower n.`,
    );
  }
  const sections = designSections({ ftype: "cheby1", rp: 0.05 }, order, {
    kind: "low",
    edges: [0.8 / factor],
  });
  return { iir: { sections: Float64Array.from(sections), padLength } };
}

/** Low-passes and keeps every `factor`-th sample, as `scipy.signal.decimate`. */
export async function decimate<Data extends Samples>(
  recording: Recording<Data>,
  factor: number,
  options?: DecimateOptions,
): Promise<FullRecording<Own<Data>>> {
  parseArgument(CALLER, "the factor", positiveInt, factor);
  const parsed = parseOptions(CALLER, decimateSchema, options);
  const checked = checkRecording(CALLER, recording);
  const [nChan, times] = checked.shape;
  const outTimes = Math.ceil(times / factor);
  const region = { channels: withoutStim(checked, range(nChan)), segments: [{ start: 0, length: times }] };
  const filtering = { ...stageOf(parsed, 0, 0.9), inPlace: false };
  const { data } = await transform(
    checked,
    { caller: CALLER, ...region, ...antiAliasing(factor, times, parsed) },
    filtering,
  );
  const out = allocateLike(data, nChan * outTimes);
  const stim = indicesOfTypes(checked, ["stim"]);
  await runJob(
    "takeEvery",
    { data, times, step: factor, out },
    stageOf(parsed, 0.9, stim.length > 0 ? 0.95 : 1),
  );
  if (stim.length > 0)
    checked.warnings.push(...(await resampleTriggers(checked, stim, out, stageOf(parsed, 0.95, 1))));
  return { ...checked, data: out, shape: [nChan, outTimes], sfreq: checked.sfreq / factor };
}
