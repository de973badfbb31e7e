// The contact lights of a headset: each channel of each epoch against what EEG can be.
// The quality is (1 − the share of the epoch that is still)² / (1 + the bands' penalties).

import * as z from "zod/mini";
import type { EpochsHeader, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { type BatchOutput, perBatch } from "../engine/operators";
import type { FeatureStep } from "../engine/signatures";
import { indicesOfTypes } from "../model/channels";
import { invalid } from "../model/errors";
import { type CallOptions, callShape, type Picks, picks, tied } from "../model/options";
import type { FullEpochs } from "../model/recording";
import { matrixOf, multiplyWork } from "../native/matrix";
import type { Work } from "../native/work";
import { type ChannelFeatures, describeByChannel } from "../steps/spectra/input";
import { estimatorOf, psdSchema } from "../steps/spectra/psd";

const CALLER = "signalQuality";
const WINDOW_SECONDS = 0.5;
const LEAST_SECONDS = 0.25;
const LEAST_RATE = 32;
/** A channel that holds one value for this long has railed or dropped out. */
const STILL = { seconds: 0.04, samples: 6 };

/** Each band's penalty is (RMS / `half`) ** `slope`. With one penalty of 1, the quality is a half. */
const BANDS = [
  // Movement and sweat. A blink only dims the light.
  { from: 1, to: 5, half: 60e-6, slope: 2 },
  // Strong alpha stays under it.
  { from: 5, to: 20, half: 50e-6, slope: 3 },
  // Muscle, and the hiss of a poor contact.
  { from: 20, to: 41, half: 18e-6, slope: 3 },
  // The mains grow with an electrode's impedance, but can be filtered out.
  { from: 45, to: 65, half: 300e-6, slope: 1.5 },
  // Too little for a live electrode.
  { from: 1, to: 41, half: 0.5e-6, slope: -4 },
];

export interface SignalQualityOptions extends CallOptions {
  /** The channels to judge, as EEG in volts. Default: the EEG channels, bad or not. */
  picks?: Picks;
}

/** [epochs, channels], from 0 to 1. */
export type SignalQuality = ChannelFeatures;

function plan(header: EpochsHeader, options: SignalQualityOptions): Plan {
  const { sfreq, shape } = header;
  if (sfreq < LEAST_RATE || shape[2] < Math.floor(LEAST_SECONDS * sfreq))
    throw invalid(
      `${CALLER}: it needs epochs of ${LEAST_SECONDS} s or more, at ${LEAST_RATE} Hz or more; got ${shape[2]} samples at ${sfreq} Hz. Cut longer epochs, before resampling.`,
    );
  const picked = options.picks ?? indicesOfTypes(header, ["eeg"]);
  if (options.picks === undefined && (picked as number[]).length === 0)
    throw invalid(`${CALLER}: there is no EEG channel to judge. Set chTypes, or pass picks.`);
  const nFft = Math.min(Math.round(WINDOW_SECONDS * sfreq), shape[2]);
  const welch = { method: "welch", window: "hann", nFft, nOverlap: Math.floor(0.75 * nFft), picks: picked };
  const fmax = Math.min(65, sfreq / 2);
  const { rows, freqs, spacing, estimate } = estimatorOf(
    CALLER,
    header,
    z.parse(psdSchema, { ...welch, fmax }),
  );
  const weights = matrixOf(freqs.length, BANDS.length, (bin, band) =>
    freqs[bin] >= BANDS[band].from && freqs[bin] < BANDS[band].to ? spacing : 0,
  );
  const least = Math.max(Math.ceil(STILL.seconds * sfreq), STILL.samples);
  function* process(batch: FullEpochs): Work<BatchOutput> {
    const { data } = yield* estimate(batch);
    const out = new Float64Array(data.length / freqs.length);
    const powers = yield* multiplyWork({ data, shape: [out.length, freqs.length] }, weights);
    const args = {
      data: batch.data,
      channels: shape[1],
      window: shape[2],
      rows: Int32Array.from(rows),
      least,
      out,
    };
    yield { name: "shareStill", args, size: batch.data.length };
    for (let i = 0; i < out.length; i++) {
      let penalty = 0;
      for (const [band, { half, slope }] of BANDS.entries())
        penalty += (Math.sqrt(powers.data[i * BANDS.length + band]) / half) ** slope;
      out[i] = (1 - out[i]) ** 2 / (1 + penalty) || 0;
      if (i % 4096 === 4095) yield;
    }
    return { data: out };
  }
  return { header: describeByChannel(header, rows, []), operators: [perBatch(process)] };
}

/** How much each channel of each epoch looks like EEG from a good contact, from 0 to 1. It learns nothing. */
export const signalQuality: FeatureStep<SignalQualityOptions, SignalQuality> = defineStep({
  name: "signalQuality",
  takes: ["epochs"],
  gives: "features",
  options: tied<SignalQualityOptions>()(z.strictObject({ picks: z.optional(picks), ...callShape })),
  open: plan,
});
