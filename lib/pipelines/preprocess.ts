import * as z from "zod/mini";
import {
  type Channels,
  dataChannels,
  indicesOfNames,
  indicesOfTypes,
  resolvePicks,
  withoutStim,
} from "../core/channels";
import { invalid } from "../core/errors";
import { runJob, stageOf } from "../core/jobs";
import { whileFinite } from "../core/non-finite";
import {
  type CallOptions,
  names,
  nonNegative,
  type Picks,
  parseOptions,
  picks,
  positive,
} from "../core/options";
import { allocate } from "../core/samples";
import type { Epochs } from "../core/types";
import { bandTransitions, checkBelowNyquist } from "../steps/design/bands";
import { DEFAULT_DESIGN, linearTaps, zeroPhase } from "../steps/design/fir";
import { noEpochWarnings } from "../steps/epoch";
import { shortSignalWarnings } from "../steps/filter";
import { type Input, type Loaded, loadInput, regionOf, withNonFinitePolicy } from "./input";
import { planWindows, windowShape } from "./windows";

const CALLER = "preprocess";

export const preprocessSchema = z.strictObject({
  /** The high-pass edge in Hz, or null for none. */
  hpFreq: z._default(z.nullable(nonNegative), 0.5),
  /** What the z-scores are divided by. */
  dataNorm: z._default(positive, 10),
  /** Channels to fill with zeros; by default those that the recording marks as bad. */
  badChannels: z.optional(names),
  /** By default the EEG channels, or all data channels if there is no EEG. */
  picks: z.optional(picks),
  ...windowShape,
});
export type PreprocessOptions = z.input<typeof preprocessSchema>;
type Parsed = z.output<typeof preprocessSchema>;

/** The channels that the default pipeline works on. */
export function pipelineChannels(channels: Channels, wanted: Picks | undefined): number[] {
  const eeg = indicesOfTypes(channels, ["eeg"]);
  const picked =
    wanted !== undefined ? resolvePicks(channels, wanted) : eeg.length > 0 ? eeg : dataChannels(channels);
  const usable = withoutStim(channels, picked);
  if (usable.length === 0) throw invalid(`${CALLER}: there is nothing to work on but stimulus channels.`);
  return usable;
}

function highPass({ hpFreq, targetSfreq }: Parsed): Float64Array | undefined {
  if (!hpFreq) return undefined;
  checkBelowNyquist("hpFreq", hpFreq, targetSfreq, "Pass a lower hpFreq, or a higher targetSfreq.");
  return linearTaps(
    targetSfreq,
    bandTransitions(targetSfreq, { ...DEFAULT_DESIGN, lFreq: hpFreq }),
    DEFAULT_DESIGN,
  );
}

async function makeEpochs(
  loaded: Loaded,
  taps: Float64Array | undefined,
  options: Parsed,
  call: CallOptions,
): Promise<Epochs<Float32Array>> {
  const { data, times, rows, chNames, chTypes, chPos } = loaded;
  const { window, segments, lengths, onsets } = planWindows(loaded, options, {
    after: taps && [{ kind: "fir", filter: 0 }],
  });
  const out = allocate("float32", onsets.length * chNames.length * window);
  const filters = taps ? [zeroPhase(taps)] : [];
  const args = {
    input: { data, times, rows, reference: rows },
    filters,
    segments,
    out,
    window,
    dataNorm: options.dataNorm,
  };
  const isResampled = segments.some(({ stages }) => stages.length > filters.length);
  const size = isResampled ? undefined : chNames.length * (times + segments.length * (taps?.length ?? 0));
  await whileFinite(regionOf(CALLER, loaded), call, () => runJob("preprocess", args, call, size));
  const warnings = [
    ...loaded.warnings,
    ...shortSignalWarnings(taps?.length ?? 0, lengths),
    ...noEpochWarnings(onsets.length, options.epochDur),
  ];
  const shape = [onsets.length, chNames.length, window];
  return { data: out, shape, sfreq: options.targetSfreq, chNames, chTypes, chPos, onsets, tmin: 0, warnings };
}

/**
 * From a recording to model-ready epochs: zero the bad channels, resample, high-pass, average reference,
 * z-score, cut, correct the baseline and scale.
 */
export async function preprocess(input: Input, options?: PreprocessOptions): Promise<Epochs<Float32Array>> {
  const parsed = parseOptions(CALLER, preprocessSchema, options);
  const taps = highPass(parsed);
  let named: string[] | undefined;
  const choose = (channels: Channels): number[] => {
    const { chNames } = channels;
    named =
      parsed.badChannels && indicesOfNames(chNames, parsed.badChannels, "badChannels").map((i) => chNames[i]);
    return pipelineChannels(channels, parsed.picks);
  };
  const loaded = await loadInput(CALLER, input, choose, stageOf(parsed, 0, 0.2));
  const bads = named ?? loaded.bads;
  loaded.chNames.forEach((name, i) => {
    if (bads.includes(name)) loaded.rows.gain[i] = loaded.rows.offset[i] = 0;
  });
  return withNonFinitePolicy(CALLER, loaded, parsed, (ready) =>
    makeEpochs(ready, taps, parsed, stageOf(parsed, 0.2, 1)),
  );
}
