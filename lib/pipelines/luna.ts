import * as z from "zod/mini";
import type { Channels } from "../core/channels";
import { rateTooLowWarnings } from "../core/doubts/rate-too-low";
import { invalid } from "../core/errors";

import { nonNegative, oneOf, parseOptions, positive, tied } from "../core/options";
import type { Rows, Stage } from "../core/rows";

import { showList } from "../core/text";
import type { Epochs, Float32, Warning } from "../core/types";
import { bandTransitions, checkBelowNyquist } from "../steps/design/bands";
import { convolveTaps, DEFAULT_DESIGN, lengthOf, linearTaps, zeroPhase } from "../steps/design/fir";
import { notchTransitions } from "../steps/design/notch";
import { noEpochWarnings } from "../steps/epoch";
import { shortSignalWarnings } from "../steps/filter";
import { type BipolarMontage, montageSchema, TCP_MONTAGE } from "../steps/montage/pairs";
import type { Input, Picked } from "./input";
import { type Derivation, type LunaMontage, matchMontage } from "./luna-montage";
import { type Plan, type Recipe, runRecipe } from "./recipe";
import { checkFilter, type PresetOptions, planWindows, windowShape } from "./windows";

export interface LunaSignalOptions {
  /** The lower edge of the band-pass in Hz, or null for none. Default: 0.1. */
  bandpassLow?: number | null;
  /** The upper edge of the band-pass in Hz, or null for none. Default: 75. */
  bandpassHigh?: number | null;
  /** The mains frequency in Hz, or null for no notch. Default: 60. */
  notchFreq?: number | null;
  /** The pairs of electrodes, or the name of a set of them. Default: "tcp". */
  montage?: BipolarMontage;
  /** The unit of the epochs' samples. Default: "uV". */
  units?: "uV" | "V";
}

export const lunaShape = {
  bandpassLow: z._default(z.nullable(nonNegative), 0.1),
  bandpassHigh: z._default(z.nullable(positive), 75),
  notchFreq: z._default(z.nullable(positive), 60),
  montage: z.optional(montageSchema),
  units: z._default(oneOf("uV", "V"), "uV"),
};
export interface LunaOptions extends LunaSignalOptions, PresetOptions {}

export const lunaSchema = tied<LunaOptions>()(z.strictObject({ ...lunaShape, ...windowShape }));
type Parsed = z.output<typeof lunaSchema>;

/** The taps of the band-pass and of the notch, if there is one. */
export function lunaFilters(
  sfreq: number,
  { bandpassLow, bandpassHigh, notchFreq }: Pick<Parsed, "bandpassLow" | "bandpassHigh" | "notchFreq">,
  checkLength?: (taps: number) => void,
): Float64Array[] {
  if (bandpassHigh)
    checkBelowNyquist("bandpassHigh", bandpassHigh, sfreq, "Pass a lower bandpassHigh, or null.");
  if (bandpassLow) checkBelowNyquist("bandpassLow", bandpassLow, sfreq, "Pass a lower bandpassLow, or null.");
  if (notchFreq) checkBelowNyquist("notchFreq", notchFreq, sfreq, "Pass notchFreq: null.");
  if (bandpassLow && bandpassHigh && bandpassLow >= bandpassHigh) {
    throw invalid(`bandpassLow must be below bandpassHigh, ${bandpassHigh}; got ${bandpassLow}.`);
  }
  const bands = [bandTransitions(sfreq, { ...DEFAULT_DESIGN, lFreq: bandpassLow, hFreq: bandpassHigh })];
  if (notchFreq) bands.push(notchTransitions(sfreq, notchFreq, { transBandwidth: 1 }));
  for (const transitions of bands) checkLength?.(lengthOf(sfreq, transitions, DEFAULT_DESIGN));
  return bands.map((transitions) => linearTaps(sfreq, transitions, DEFAULT_DESIGN));
}

/** Rows for the pairs, from those of the electrodes, whose channel indices are `used`. */
function pairRows(
  electrodes: Rows,
  used: readonly number[],
  derivations: readonly Derivation[],
  scale: number,
): Rows {
  const term = (
    channel: number | undefined,
    sign: number,
  ): [row: number, gain: number, offset: number] | undefined => {
    if (channel === undefined) return undefined;
    const i = used.indexOf(channel);
    return [electrodes.stored[i], sign * scale * electrodes.gain[i], sign * scale * electrodes.offset[i]];
  };
  const terms = derivations.map(({ plus, minus }) =>
    [term(plus, 1), term(minus, -1)].filter((t) => t !== undefined),
  );
  return {
    stored: Int32Array.from(terms, ([first]) => first[0]),
    gain: Float64Array.from(terms, ([first]) => first[1]),
    other: Int32Array.from(terms, ([first, second = first]) => second[0]),
    otherGain: Float64Array.from(terms, ([, second]) => second?.[1] ?? 0),
    offset: Float64Array.from(terms, ([first, second]) => first[2] + (second?.[2] ?? 0)),
  };
}

function badWarnings({ bads }: Picked): Warning[] {
  if (bads.length === 0) return [];
  return [
    {
      code: "BAD_CHANNELS_USED",
      message: `Channels marked as bad were used as they are: ${showList(bads)}.`,
    },
  ];
}

/** Linear steps commute, so the montage comes first: what the electrodes share then never meets float32. */
function planLuna(picked: Picked, montage: LunaMontage, options: Parsed): Plan {
  const { chNames, chPos, derivations } = montage;
  const rows = pairRows(picked.rows, channelsUsed(montage), derivations, options.units === "uV" ? 1e6 : 1);
  const taps = lunaFilters(picked.sfreq, options, (length) => checkFilter(picked, chNames.length, length));
  const filters = (taps.length > 1 ? [...taps, convolveTaps(taps[0], taps[1])] : taps).map((each) =>
    zeroPhase(each),
  );
  // A symmetric filter keeps the symmetry of MNE's padding, so two equal their convolution, edges included,
  // wherever one reflection of the segment covers its delay.
  const before = (length: number): Stage[] => {
    const last = filters.length - 1;
    return (length > filters[last].delay ? [last] : taps.map((_, i) => i)).map((filter) => ({
      kind: "fir",
      filter,
    }));
  };
  const { window, segments, onsets } = planWindows(picked, options, { before, likeStream: true });
  const longest = Math.max(...taps.map(({ length }) => length));
  const lengths = segments.map(({ length }) => length);
  const warnings = [
    ...montage.warnings,
    ...badWarnings(picked),
    ...rateTooLowWarnings(picked.sfreq, { high: options.bandpassHigh, rate: options.targetSfreq }),
    ...shortSignalWarnings(longest, lengths),
    ...noEpochWarnings(onsets.length, options.epochDur),
  ];
  const fields = {
    sfreq: options.targetSfreq,
    chNames,
    chTypes: chNames.map(() => "eeg"),
    chPos,
    onsets,
    tmin: 0,
    warnings,
  };
  return { rows, filters, segments, epochs: { shape: [onsets.length, chNames.length, window], ...fields } };
}

function channelsUsed({ derivations }: LunaMontage): number[] {
  return [...new Set(derivations.flatMap(({ plus, minus }) => [plus ?? [], minus ?? []].flat()))];
}

export function lunaRecipe(caller: string, given: unknown): Recipe {
  const options = parseOptions(caller, lunaSchema, given);
  let montage: LunaMontage;
  const choose = (channels: Channels): number[] => {
    montage = matchMontage(caller, channels, options.montage ?? TCP_MONTAGE);
    return channelsUsed(montage);
  };
  return { caller, options, choose, plan: (picked) => planLuna(picked, montage, options) };
}

/** From a clinical recording to the input of the LUNA model: band-pass, notch, resample, bipolar montage, cut. */
export async function preprocessLuna(input: Input, options?: LunaOptions): Promise<Epochs<Float32>> {
  return runRecipe(lunaRecipe("preprocessLuna", options), input) as Promise<Epochs<Float32>>;
}
