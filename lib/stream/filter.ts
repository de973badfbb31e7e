import * as z from "zod/mini";
import { bandTransitions } from "../design/bands";
import { bandShape, convolveTaps, designedTaps, firShape, linearTaps, tapsSchema } from "../design/fir";
import { bandSections, checkMethod, iirShape, notchSections } from "../design/iir";
import { notchFreqs, notchShape, notchTransitions } from "../design/notch";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import { type Numbers, oneOf, parseOptions, positive, tied } from "../model/options";
import type { Samples } from "../model/types";
import type { Setup } from "../native/processor";
import type { FilterOptions, NotchOptions } from "../steps/filter";
import { AUTO_NOT_LIVE } from "../steps/spectra/auto-notch";
import { ChunkProcessor, NATIVE } from "./stage";

const CALLER = "StreamFilter";

export interface StreamFilterOptions
  extends Pick<
      FilterOptions,
      | "lFreq"
      | "hFreq"
      | "lTransBandwidth"
      | "hTransBandwidth"
      | "filterLength"
      | "firWindow"
      | "firDesign"
      | "method"
      | "iirParams"
    >,
    Pick<NotchOptions, "notchWidths" | "transBandwidth"> {
  /** Notch frequencies in Hz, alone or beside the band. Default: none. */
  freqs?: number | readonly number[] | Numbers;
  /** FIR taps of your own. Default: they are designed from the other options. */
  taps?: Samples | readonly number[];
  /**
   * "zero" holds back half of the taps. The others are causal and hold nothing back; with symmetric taps, "forward"
   * moves `offset` earlier instead. Default: "zero" for FIR; IIR is always "forward", from the first sample's steady
   * state.
   */
  phase?: "zero" | "minimum" | "forward";
  /** The stream's rate in Hz. Default: the chunks'. If given, the design is checked and `latency` is known at once. */
  sfreq?: number;
}

const filterSchema = tied<StreamFilterOptions>()(
  z.strictObject({
    ...bandShape,
    freqs: z.optional(
      z.pipe(
        z
          .unknown()
          .check(
            z.refine((freqs) => freqs !== "auto", `frequencies in Hz, as ${AUTO_NOT_LIVE.slice(0, -1)}`),
          ),
        notchFreqs,
      ),
    ) as unknown as z.ZodMiniOptional<typeof notchFreqs>,
    ...notchShape,
    ...firShape,
    ...iirShape,
    taps: z.optional(tapsSchema),
    phase: z.optional(oneOf("zero", "minimum", "forward")),
    sfreq: z.optional(positive),
  }),
);
type Options = z.output<typeof filterSchema>;

export function zeroPhaseSetup(taps: Float64Array): Setup {
  const delay = (taps.length - 1) / 2;
  return { processor: "fir", args: { taps, delay }, latency: delay, reach: { before: delay, after: delay } };
}

function isSymmetric(taps: Float64Array): boolean {
  const largest = taps.reduce((most, tap) => Math.max(most, Math.abs(tap)), 0);
  return taps.every((tap, k) => Math.abs(tap - taps[taps.length - 1 - k]) <= 1e-12 * largest);
}

function firSetup(sfreq: number, options: Options, hasBand: boolean): Setup {
  const { phase = "zero", freqs } = options;
  const design = { ...options, phase: "zero" } as const;
  const bands = [
    hasBand && bandTransitions(sfreq, options),
    freqs !== undefined && notchTransitions(sfreq, freqs, options),
  ];
  const parts = bands.flatMap((band) => (band ? designedTaps(linearTaps(sfreq, band, design), phase) : []));
  const taps = options.taps ? Float64Array.from(options.taps) : parts.reduce(convolveTaps);
  if (phase === "zero") return zeroPhaseSetup(taps);
  const delay = phase === "forward" && isSymmetric(taps) ? (taps.length - 1) / 2 : 0;
  const reach = { before: taps.length - 1, after: 0 };
  return {
    processor: "fir",
    args: { taps, delay: 0 },
    latency: delay,
    shift: delay,
    keepsShape: true,
    reach,
  };
}

function setUp(sfreq: number, options: Options): Setup {
  if (options.sfreq !== undefined && options.sfreq !== sfreq) {
    throw invalid(`${CALLER}: it was made for ${options.sfreq} Hz, but the chunk is at ${sfreq} Hz.`);
  }
  const hasBand = options.lFreq !== undefined || options.hFreq !== undefined;
  if (options.method === "fir") return firSetup(sfreq, options, hasBand);
  const notches = options.freqs === undefined ? [] : notchSections(sfreq, options.freqs, options);
  const sections = Float64Array.from([
    ...(hasBand || notches.length === 0 ? bandSections(sfreq, options) : []),
    ...notches,
  ]);
  return { processor: "iir", args: { sections }, latency: 0, keepsShape: true, mask: "kept" };
}

function parse(given: StreamFilterOptions): Options {
  const options = parseOptions(CALLER, filterSchema, given);
  const { lFreq, hFreq, freqs, taps, method, phase } = options;
  const isDesigned = lFreq !== undefined || hFreq !== undefined || freqs !== undefined;
  if (!isDesigned && !taps && !options.iirParams?.sos)
    throw invalid(`${CALLER}: pass lFreq, hFreq, freqs or taps.`);
  checkMethod(CALLER, { ...options, phase: undefined });
  if (method === "iir" && phase !== undefined && phase !== "forward") {
    throw invalid(
      `${CALLER}: a stream's IIR filter can only have phase "forward"; got "${phase}". Use method "fir" for that.`,
    );
  }
  if (!taps) return options;
  if (isDesigned || method === "iir" || phase === "minimum") {
    throw invalid(
      `${CALLER}: taps are applied as they are, with phase "zero" or "forward". Leave the other design options out.`,
    );
  }
  if (taps.length === 0 || (phase !== "forward" && taps.length % 2 === 0)) {
    throw invalid(
      `${CALLER}: expected at least one tap, and for phase "zero" an odd number; got ${taps.length}.`,
    );
  }
  checkLimit("maxFilterLength", taps.length, `${CALLER}: the number of taps`);
  return { ...options, taps: Float64Array.from(taps) };
}

/** A FIR or IIR filter over chunks, designed as `filter` and `notchFilter` design theirs. */
export class StreamFilter extends ChunkProcessor {
  constructor(options: StreamFilterOptions) {
    const parsed = parse(options);
    const known = parsed.sfreq === undefined ? undefined : setUp(parsed.sfreq, parsed);
    super(CALLER, { setUp: ({ sfreq }) => (known && sfreq === parsed.sfreq ? known : setUp(sfreq, parsed)) });
    if (known && parsed.sfreq)
      this[NATIVE].latency = { seconds: known.latency / parsed.sfreq, samples: known.latency };
  }
}
