import * as z from "zod/mini";
import type { Context, EpochsHeader, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { type BatchOutput, perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { notLive } from "../../engine/steps";
import { pickSensors, withoutBads } from "../../model/channels";
import { invalid } from "../../model/errors";
import { checkLimit } from "../../model/limits";
import {
  type CallOptions,
  callShape,
  nonNegative,
  oneOf,
  type Picks,
  picks,
  positive,
  tied,
} from "../../model/options";
import type { FullEpochs } from "../../model/recording";
import { allocate } from "../../model/samples";
import { showList } from "../../model/text";
import type { Float64, Warning } from "../../model/types";
import type { Work } from "../../native/work";
import { type ChannelFeatures, describeByChannel, spectralJob } from "../spectra/input";
import { planMultitaper } from "../spectra/methods";
import { binsBetween } from "../spectra/psd";

const CALLER = "connectivity";
/** In the order of native/kernels/features/cross_spectra.h. */
const METHODS = ["coh", "imcoh", "plv", "wpli"] as const;
const LEAST_CYCLES = 5;

export interface ConnectivityOptions extends CallOptions {
  /** Coherence, its imaginary part, the phase-locking value or the weighted phase lag index. Default: "coh". */
  method?: "coh" | "imcoh" | "plv" | "wpli";
  /** The lowest frequency, in Hz. Default: that of five cycles in an epoch. */
  fmin?: number;
  /** The highest frequency, in Hz. Default: the Nyquist frequency. */
  fmax?: number;
  /** How an epoch's spectrum is taken; "fourier" uses one Hann window. Default: "multitaper". */
  mode?: "multitaper" | "fourier";
  /** Multitaper: the whole width of the smoothing, in Hz. Default: 8 bins. */
  bandwidth?: number;
  /** The channels, by name, index or type. Default: the data channels that are not bad. */
  picks?: Picks;
}

const schema = tied<ConnectivityOptions>()(
  z.strictObject({
    method: z._default(oneOf(...METHODS), "coh"),
    fmin: z.optional(nonNegative),
    fmax: z.optional(nonNegative),
    mode: z._default(oneOf("multitaper", "fourier"), "multitaper"),
    bandwidth: z.optional(positive),
    picks: z.optional(picks),
    ...callShape,
  }),
);
type Parsed = z.output<typeof schema>;

/** [channels, channels, freqs]. It is symmetric, but for "imcoh", which is positive where the first channel leads. */
export interface Connectivity extends ChannelFeatures {
  freqs: Float64;
}

function chooseBins(
  { sfreq, shape, warnings }: EpochsHeader,
  options: Parsed,
): { firstBin: number; freqs: Float64Array } {
  const length = shape[2];
  const spacing = 1 / (length * (1 / sfreq));
  const reliable = LEAST_CYCLES / (length / sfreq);
  const { fmin = reliable, fmax = sfreq } = options;
  const [firstBin, end] = binsBetween(spacing, length, fmin, fmax);
  if (end <= firstBin || length < 4) {
    throw invalid(
      `${CALLER}: no frequency lies from ${fmin} to ${options.fmax ?? sfreq / 2} Hz; they are ${spacing} Hz apart, up to ${sfreq / 2} Hz. Widen the range, or cut longer epochs.`,
    );
  }
  if (fmin < reliable) {
    const message = `${CALLER}: an epoch holds fewer than ${LEAST_CYCLES} cycles below ${+reliable.toPrecision(4)} Hz, so the values there are unreliable. Raise fmin, or cut longer epochs.`;
    warnings.push({ code: "FEW_CYCLES", message });
  }
  return { firstBin, freqs: allocate("float64", end - firstBin).map((_, i) => (firstBin + i) * spacing) };
}

/** In bins; 0 stands for Hann's window. */
function halfBandwidthOf({ sfreq, shape }: EpochsHeader, { mode, bandwidth }: Parsed): number {
  if (mode === "fourier") {
    if (bandwidth === undefined) return 0;
    throw invalid(`${CALLER}: bandwidth is no option of the mode "fourier". Leave one of them out.`);
  }
  const span = { start: 0, length: shape[2] };
  const plan = planMultitaper({ caller: CALLER, sfreq, span, good: [span] }, { bandwidth });
  plan.checkSize(0);
  return plan.args.halfBandwidth as number;
}

function flatWarnings(flat: readonly string[]): Warning[] {
  const message = `${CALLER}: flat channels have no phase, so all their values are 0: ${showList(flat)}. Mark them as bad.`;
  return flat.length > 0 ? [{ code: "FEATURE_UNDEFINED", message }] : [];
}

function planPairs(header: EpochsHeader, options: Parsed, { mode, limits }: Context): Plan {
  if (mode === "stream")
    throw notLive(
      CALLER,
      "it is taken over all the epochs. End the stream at the epochs, and call connectivity on those that you keep.",
    );
  const rows = withoutBads(CALLER, header, pickSensors(header, options.picks), options.picks);
  const chNames = rows.map((row) => header.chNames[row]);
  if (rows.length < 2)
    throw invalid(`${CALLER}: it needs at least 2 channels; got ${showList(chNames)}. Pick more.`);
  const { firstBin, freqs } = chooseBins(header, options);
  const halfBandwidth = halfBandwidthOf(header, options);
  const [channels, bins, tapers] = [rows.length, freqs.length, Math.floor(2 * halfBandwidth) || 1];
  const width = 4 * Math.ceil(channels / 4);
  const size = bins * width * (2 * width + 1);
  checkLimit(
    "maxBytes",
    8 * (size + 2 * tapers * width * bins),
    `${CALLER}: the working memory in bytes, which a narrower fmin and fmax would lower,`,
    limits,
  );
  const shared = { method: METHODS.indexOf(options.method), bins };
  let sums: Float64Array | undefined;
  let epochs = 0;
  function* process(signals: FullEpochs): Work<undefined> {
    if (signals.shape[0] === 0) return;
    sums ??= allocate("float64", size, limits);
    epochs += signals.shape[0];
    const args = { ...shared, firstBin, halfBandwidth, sums };
    const work = tapers * (header.shape[2] + (channels * bins) / 16);
    yield spectralJob({ caller: CALLER, name: "sumPairs", signals, rows, args, work });
  }
  function* flush(): Work<BatchOutput> {
    // One epoch is always locked to itself, and so is one taper's spectrum.
    const least = options.method.endsWith("coh") && tapers > 1 ? 1 : 2;
    if (epochs < least)
      throw invalid(
        `${CALLER}: it compares epochs, and got ${epochs}. Cut more and shorter ones, or reject fewer.`,
      );
    const [out, isFlat] = [allocate("float64", channels * channels * bins, limits), new Uint8Array(channels)];
    yield { name: "finishPairs", args: { ...shared, channels, epochs, sums, out, isFlat }, size };
    [sums, epochs] = [undefined, 0];
    return { data: out, warnings: flatWarnings(chNames.filter((_, c) => isFlat[c])) };
  }
  const described = describeByChannel(
    header,
    rows,
    [
      ["channel", chNames],
      ["freq", freqs],
    ],
    true,
  );
  return { header: described, operators: [perBatch(process, { flush })] };
}

/** How each pair of channels is coupled at each frequency, across the epochs, as mne-connectivity's `spectral_connectivity_epochs`. */
export const connectivity: FeatureStep<ConnectivityOptions, Connectivity> = defineStep({
  name: CALLER,
  takes: ["epochs"],
  gives: "features",
  options: schema,
  open: planPairs,
});
