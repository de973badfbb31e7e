import * as z from "zod/mini";
import {
  type Channels,
  dataChannels,
  indicesOfNames,
  indicesOfTypes,
  resolvePicks,
  withoutStim,
} from "../core/channels";
import { rateTooLowWarnings } from "../core/doubts/rate-too-low";
import { invalid } from "../core/errors";

import { names, nonNegative, type Picks, parseOptions, picks, positive, tied } from "../core/options";

import type { Epochs, Float32 } from "../core/types";
import { bandTransitions, checkBelowNyquist } from "../steps/design/bands";
import { DEFAULT_DESIGN, linearTaps, zeroPhase } from "../steps/design/fir";
import { noEpochWarnings } from "../steps/epoch";
import { shortSignalWarnings } from "../steps/filter";
import type { Input, Picked } from "./input";
import { type Plan, type Recipe, runRecipe } from "./recipe";
import { checkFilter, type PresetOptions, planWindows, windowShape } from "./windows";

const CALLER = "preprocess";

export interface PreprocessOptions extends PresetOptions {
  /** The high-pass edge in Hz, or null for none. Default: 0.5. */
  hpFreq?: number | null;
  /** What the z-scores are divided by. Default: 10. */
  dataNorm?: number;
  /** Channels to fill with zeros. Default: those that the recording marks as bad. */
  badChannels?: readonly string[];
  /** The channels to keep. Default: the EEG channels, or all data channels if there is no EEG. */
  picks?: Picks;
}

export const preprocessSchema = tied<PreprocessOptions>()(
  z.strictObject({
    hpFreq: z._default(z.nullable(nonNegative), 0.5),
    dataNorm: z._default(positive, 10),
    badChannels: z.optional(names),
    picks: z.optional(picks),
    ...windowShape,
  }),
);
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
    bandTransitions(targetSfreq, { lFreq: hpFreq, ...DEFAULT_DESIGN }),
    DEFAULT_DESIGN,
  );
}

export function defaultRecipe(caller: string, given: unknown): Recipe {
  const options = parseOptions(caller, preprocessSchema, given);
  const { targetSfreq: sfreq, epochDur, dataNorm, badChannels } = options;
  const taps = highPass(options);
  let named: string[] | undefined;
  const choose = (channels: Channels): number[] => {
    const { chNames } = channels;
    named = badChannels && indicesOfNames(chNames, badChannels, "badChannels").map((i) => chNames[i]);
    return pipelineChannels(channels, options.picks);
  };
  const plan = (picked: Picked): Plan => {
    const { rows, chNames, chTypes, chPos } = picked;
    const bads = named ?? picked.bads;
    chNames.forEach((name, i) => {
      if (bads.includes(name)) rows.gain[i] = rows.offset[i] = 0;
    });
    if (taps) checkFilter(picked, chNames.length, taps.length);
    const { window, segments, lengths, onsets } = planWindows(picked, options, {
      after: taps && [{ kind: "fir", filter: 0 }],
    });
    const warnings = [
      ...rateTooLowWarnings(picked.sfreq, { low: options.hpFreq, rate: sfreq }),
      ...shortSignalWarnings(taps?.length ?? 0, lengths),
      ...noEpochWarnings(onsets.length, epochDur),
    ];
    const epochs = {
      shape: [onsets.length, chNames.length, window],
      sfreq,
      chNames,
      chTypes,
      chPos,
      onsets,
      tmin: 0,
      warnings,
    };
    const filters = taps ? [zeroPhase(taps)] : [];
    return { rows, dataNorm, highPass: options.hpFreq || undefined, filters, segments, epochs };
  };
  return { caller, options, choose, plan };
}

/**
 * From a recording to model-ready epochs: zero the bad channels, resample, high-pass, average reference,
 * z-score, cut, correct the baseline and scale.
 */
export async function preprocess(input: Input, options?: PreprocessOptions): Promise<Epochs<Float32>> {
  return runRecipe(defaultRecipe(CALLER, options), input) as Promise<Epochs<Float32>>;
}
