import * as z from "zod/mini";
import { invalid } from "../model/errors";
import { finite, index, oneOf, positive, positiveInt, tied } from "../model/options";
import { type BandOptions, bandEdges } from "./bands";
import { type NotchDesign, notchTransitions } from "./notch";
import { type Band, designSections, type Family } from "./sections";

const MOST_ORDER = 64;
const SECTIONS = "rows of six numbers, at most 256 of them";

export interface IirParams {
  /** The family: Butterworth, or Chebyshev of type I or II. Default: "butter". */
  ftype?: "butter" | "cheby1" | "cheby2";
  /** The order of the design, at most 64. Default: 4. */
  order?: number;
  /** Ripple in the passband in dB, which "cheby1" requires. */
  rp?: number;
  /** Attenuation in the stop band in dB, which "cheby2" requires. */
  rs?: number;
  /** Sections of your own, as SciPy's rows of six numbers, in place of a design; not for notches. Default: none. */
  sos?: number[][];
  /** Samples of padding at each end. Default: as many as the filter rings for. */
  padlen?: number;
  /** The filter's form. Default: "sos", the only one. */
  output?: "sos";
}

const iirParams = tied<IirParams>()(
  z.strictObject({
    ftype: z._default(oneOf("butter", "cheby1", "cheby2"), "butter"),
    order: z._default(positiveInt.check(z.lte(MOST_ORDER, `at most ${MOST_ORDER}`)), 4),
    rp: z.optional(positive),
    rs: z.optional(positive),
    sos: z.optional(
      z
        .array(z.array(finite).check(z.length(6, SECTIONS)), SECTIONS)
        .check(z.minLength(1, SECTIONS), z.maxLength(256, SECTIONS)),
    ),
    padlen: z.optional(index),
    output: z.optional(oneOf("sos")),
  }),
);

export interface FilterMethodOptions {
  /** The kind of filter. Default: "fir". */
  method?: "fir" | "iir";
  /** The design for method "iir". Default: a Butterworth filter of order 4. */
  iirParams?: IirParams | null;
}

export const iirShape = {
  method: z._default(oneOf("fir", "iir"), "fir"),
  iirParams: z.optional(z.nullable(iirParams)),
};
export type IirOptions = z.output<z.ZodMiniObject<typeof iirShape>>;

/** Refuses options that belong to the other method. */
export function checkMethod(
  caller: string,
  { method, iirParams: params, phase }: IirOptions & { phase?: string },
): void {
  if (method === "fir" && params) throw invalid(`${caller}: iirParams needs method "iir".`);
  if (phase === (method === "fir" ? "forward" : "minimum")) {
    throw invalid(
      `${caller}: phase "${phase}" is not for method "${method}". The causal phases are "minimum" for FIR and "forward" for IIR.`,
    );
  }
}

function familyOf({ iirParams: params }: IirOptions): Family {
  if (!params || params.ftype === "butter") return { ftype: "butter" };
  if (params.ftype === "cheby1" && params.rp) return { ftype: "cheby1", rp: params.rp };
  if (params.ftype === "cheby2" && params.rs) return { ftype: "cheby2", rs: params.rs };
  throw invalid(
    `iirParams: ftype "${params.ftype}" needs ${params.ftype === "cheby1" ? "rp" : "rs"}, in dB.`,
  );
}

function checkStable(sections: number[]): number[] {
  for (let i = 0; i < sections.length; i += 6) {
    const [a1, a2] = sections.slice(i + 4, i + 6);
    if (sections.slice(i, i + 6).every(Number.isFinite) && Math.abs(a2) < 1 && Math.abs(a1) < 1 + a2)
      continue;
    throw invalid(
      `The IIR filter is unstable: section ${i / 6} has a pole on or outside the unit circle. Check iirParams and the frequencies.`,
    );
  }
  return sections;
}

function sectionsFor(bands: readonly Band[], options: IirOptions): number[] {
  const { sos, order = 4 } = options.iirParams ?? {};
  if (sos) return checkStable(sos.flatMap((row) => row.map((value) => value / row[3])));
  if (bands.length === 0) return [1, 0, 0, 1, 0, 0];
  return checkStable(bands.flatMap((band) => designSections(familyOf(options), order, band)));
}

/** The sections of `raw.filter(method="iir")`, as rows of b0, b1, b2, 1, a1, a2. */
export function bandSections(
  sfreq: number,
  options: IirOptions & Pick<BandOptions, "lFreq" | "hFreq">,
): number[] {
  const [low, high] = bandEdges(sfreq, options).map((freq) => freq && freq / (sfreq / 2));
  if (low && high)
    return sectionsFor(
      [low < high ? { kind: "pass", edges: [low, high] } : { kind: "stop", edges: [high, low] }],
      options,
    );
  return sectionsFor(
    low ? [{ kind: "high", edges: [low] }] : high ? [{ kind: "low", edges: [high] }] : [],
    options,
  );
}

/** The sections of `raw.notch_filter(method="iir")`, one band-stop after another. */
export function notchSections(
  sfreq: number,
  freqs: number | readonly number[],
  options: IirOptions & NotchDesign,
): number[] {
  if (options.iirParams?.sos)
    throw invalid("iirParams.sos is a whole filter. Leave the notch frequencies out.");
  const transitions = notchTransitions(sfreq, freqs, options);
  const bands = transitions.flatMap(({ to, rises }, i): Band[] =>
    rises ? [{ kind: "stop", edges: [transitions[i - 1].from / (sfreq / 2), to / (sfreq / 2)] }] : [],
  );
  return sectionsFor(bands, options);
}
