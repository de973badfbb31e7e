import * as z from "zod/mini";
import { designSections } from "../design/sections";
import { windowed } from "../design/windows";
import type { Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Operator } from "../engine/operators";
import type { SignalStep } from "../engine/signatures";
import type { Transform } from "../engine/transform";
import { indicesOfTypes, range, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import {
  type CallOptions,
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  oneOf,
  positiveInt,
  tied,
} from "../model/options";
import { onEachEpoch } from "./shared/each-epoch";
import { iirOperator } from "./shared/iir";

const CALLER = "decimate";
const MOST_ORDER = 64;
const NOT_LIVE =
  'its zero-phase IIR filter runs backwards from the end. Pass ftype "fir", or zeroPhase: false.';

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

function planDecimation(header: Header, factor: number, options: z.output<typeof decimateSchema>): Plan {
  const { segmentStarts: _, lowestSfreq, ...rest } = header;
  const [nChan, length] = header.shape;
  const [times, sfreq] = [Math.ceil(length / factor), header.sfreq / factor];
  const region = { channels: withoutStim(header, range(nChan)), segments: [{ start: 0, length }] };
  const { fir, iir } = antiAliasing(factor, length, options);
  const segment = {
    start: 0,
    length,
    stages: [{ kind: "every" as const, step: factor, outputLength: times }],
    outStart: 0,
    outLength: times,
  };
  const operators: Operator[] = [
    fir
      ? { kind: "convolve", ...region, fir }
      : iirOperator(CALLER, header, region, iir as NonNullable<typeof iir>, NOT_LIVE),
    {
      kind: "resample",
      segments: [segment],
      times,
      triggers: indicesOfTypes(header, ["stim"]),
      triggerRatio: 1 / factor,
    },
  ];
  return {
    header: {
      ...rest,
      shape: [nChan, times],
      sfreq,
      ...(lowestSfreq && lowestSfreq < sfreq && { lowestSfreq }),
    },
    operators,
  };
}

/** Low-passes and keeps every `factor`-th sample, as `scipy.signal.decimate`. It takes no notice of gaps. */
export const decimate: SignalStep<
  DecimateOptions & {
    /** One sample in this many is kept. */
    factor: number;
  },
  [factor: number, options?: DecimateOptions]
> = defineStep({
  name: "decimate",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { factor: positiveInt },
  options: decimateSchema,
  rate: ({ factor }, sfreq) => sfreq && sfreq / factor,
  open: onEachEpoch((header, options) => planDecimation(header, options.factor, options)),
});
