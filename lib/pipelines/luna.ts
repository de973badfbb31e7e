import * as z from "zod/mini";
import type { Channels } from "../core/channels";
import { invalid } from "../core/errors";
import { runJob, stageOf } from "../core/jobs";
import { whileFinite } from "../core/non-finite";
import { type CallOptions, nonNegative, oneOf, parseOptions, positive } from "../core/options";
import type { Rows, Stage } from "../core/rows";
import { allocate } from "../core/samples";
import { showList } from "../core/text";
import type { Epochs, Warning } from "../core/types";
import { bandTransitions, checkBelowNyquist } from "../steps/design/bands";
import { convolveTaps, DEFAULT_DESIGN, linearTaps, zeroPhase } from "../steps/design/fir";
import { notchTransitions } from "../steps/design/notch";
import { noEpochWarnings } from "../steps/epoch";
import { shortSignalWarnings } from "../steps/filter";
import { montageSchema, TCP_MONTAGE } from "../steps/montage/pairs";
import { type Input, type Loaded, loadInput, regionOf, withNonFinitePolicy } from "./input";
import { type Derivation, type LunaMontage, matchMontage } from "./luna-montage";
import { planWindows, windowShape } from "./windows";

const CALLER = "preprocessLuna";

export const lunaShape = {
  /** The edges of the band-pass in Hz; null for none. */
  bandpassLow: z._default(z.nullable(nonNegative), 0.1),
  bandpassHigh: z._default(z.nullable(positive), 75),
  /** The mains frequency, or null for no notch. */
  notchFreq: z._default(z.nullable(positive), 60),
  montage: z.optional(montageSchema),
  units: z._default(oneOf("uV", "V"), "uV"),
};
export const lunaSchema = z.strictObject({ ...lunaShape, ...windowShape });
export type LunaOptions = z.input<typeof lunaSchema>;
type Parsed = z.output<typeof lunaSchema>;

/** The taps of the band-pass and of the notch, if there is one. */
export function lunaFilters(
  sfreq: number,
  { bandpassLow, bandpassHigh, notchFreq }: Pick<Parsed, "bandpassLow" | "bandpassHigh" | "notchFreq">,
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

function badWarnings({ bads }: Loaded): Warning[] {
  if (bads.length === 0) return [];
  return [
    {
      code: "BAD_CHANNELS_USED",
      message: `Channels marked as bad were used as they are: ${showList(bads)}.`,
    },
  ];
}

/** Linear steps commute, so the montage comes first: what the electrodes share then never meets float32. */
async function makeEpochs(
  loaded: Loaded,
  montage: LunaMontage,
  rows: Rows,
  options: Parsed,
  call: CallOptions,
): Promise<Epochs<Float32Array>> {
  const { data, times, sfreq } = loaded;
  const { chNames, chPos } = montage;
  const taps = lunaFilters(sfreq, options);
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
  const { window, segments, onsets } = planWindows(loaded, options, { before, likeStream: true });
  const out = allocate("float32", onsets.length * chNames.length * window);
  const outRows = Int32Array.from(chNames.keys());
  const args = { input: { data, times, rows }, filters, segments, out, outRows, window, fresh: true };
  await whileFinite(regionOf(CALLER, loaded), call, () => runJob("transformRows", args, call));
  const warnings = [
    ...loaded.warnings,
    ...montage.warnings,
    ...badWarnings(loaded),
    ...shortSignalWarnings(
      Math.max(...taps.map(({ length }) => length)),
      segments.map(({ length }) => length),
    ),
    ...noEpochWarnings(onsets.length, options.epochDur),
  ];
  const shape = [onsets.length, chNames.length, window];
  return {
    data: out,
    shape,
    sfreq: options.targetSfreq,
    chNames,
    chTypes: chNames.map(() => "eeg"),
    chPos,
    onsets,
    tmin: 0,
    warnings,
  };
}

export function channelsUsed({ derivations }: LunaMontage): number[] {
  return [...new Set(derivations.flatMap(({ plus, minus }) => [plus ?? [], minus ?? []].flat()))];
}

/** From a clinical recording to the input of the LUNA model: band-pass, notch, resample, bipolar montage, cut. */
export async function preprocessLuna(input: Input, options?: LunaOptions): Promise<Epochs<Float32Array>> {
  const parsed = parseOptions(CALLER, lunaSchema, options);
  let montage!: LunaMontage;
  const choose = (channels: Channels): number[] => {
    montage = matchMontage(CALLER, channels, parsed.montage ?? TCP_MONTAGE);
    return channelsUsed(montage);
  };
  const loaded = await loadInput(CALLER, input, choose, stageOf(parsed, 0, 0.2));
  const rows = pairRows(
    loaded.rows,
    channelsUsed(montage),
    montage.derivations,
    parsed.units === "uV" ? 1e6 : 1,
  );
  return withNonFinitePolicy(CALLER, loaded, parsed, (ready) =>
    makeEpochs(ready, montage, rows, parsed, stageOf(parsed, 0.2, 1)),
  );
}
