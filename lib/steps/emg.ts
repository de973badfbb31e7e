import * as z from "zod/mini";
import { checkBelowNyquist } from "../design/bands";
import { bandSections } from "../design/iir";
import { type MainsFreqs, mainsFreqs } from "../design/notch";
import type { Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Tile, TileInput } from "../engine/operators";
import type { FittedOptions, RecordingStep } from "../engine/signatures";
import { writable } from "../engine/transform";
import { aliasOf } from "../model/aliases";
import { withBands } from "../model/channel-fields";
import { indicesOfTypes, range, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  oneOf,
  type Picks,
  picks,
  positive,
  positiveInt,
  tied,
} from "../model/options";
import { segmentsOf } from "../model/segments";
import type { Samples } from "../model/types";
import { blocksOf } from "../native/non-finite";
import type { Work } from "../native/work";
import { type Iir, iirOperator } from "./shared/iir";
import type { MainsModel } from "./spectra/auto-notch";
import { chooseNotches, fitMains, mainsModel } from "./spectra/auto-notch";

const CALLER = "emgEnvelope";
const NOTCH_QUALITY = 30;

export interface EmgEnvelopeOptions extends InPlaceOptions, CallOptions {
  /** The lower edge of the band-pass in Hz, or null for none. Default: 20. */
  lFreq?: number | null;
  /** The upper edge in Hz, or null for none. Default: 450, or 90% of the Nyquist frequency if that is lower. */
  hFreq?: number | null;
  /** The order of the Butterworth filters, each way; at most 16. Default: 4. */
  order?: number;
  /** Mains frequencies to take out, in Hz, or "auto" to find them. Default: none. */
  freqs?: MainsFreqs;
  /** @deprecated Use `freqs`. */
  notch?: MainsFreqs;
  /** A moving root mean square, or a low-pass of the rectified signal. Default: "rms". */
  method?: "rms" | "lowpass";
  /** For "rms", the window in seconds. Default: 0.1. */
  window?: number;
  /** For "lowpass", the cutoff in Hz. Default: 6. */
  cutoff?: number;
  /** "zero" filters both ways, so a stream has to wait until the filters have rung out. "forward" is causal. Default: "zero". */
  phase?: "zero" | "forward";
  /** The channels to work on. Default: the EMG channels or, if there are none, all but the stimulus channels. */
  picks?: Picks;
}

export const emgEnvelopeSchema = tied<EmgEnvelopeOptions>()(
  z.strictObject({
    lFreq: z._default(z.nullable(positive), 20),
    hFreq: z.optional(z.nullable(positive)),
    order: z._default(positiveInt.check(z.lte(16, "at most 16")), 4),
    freqs: z.optional(mainsFreqs),
    notch: aliasOf("freqs", mainsFreqs),
    method: z._default(oneOf("rms", "lowpass"), "rms"),
    window: z.optional(positive),
    cutoff: z.optional(positive),
    phase: z.optional(oneOf("zero", "forward")),
    picks: z.optional(picks),
    ...inPlaceShape,
    ...callShape,
  }),
);
type Options = z.output<typeof emgEnvelopeSchema>;

/** With the padding of `scipy.signal.sosfiltfilt`. */
function bothWays(sections: number[], poles: number): Iir {
  return { sections: Float64Array.from(sections), padLength: 3 * (poles + 1) };
}

function butterworth(sfreq: number, order: number, lFreq: number | null, hFreq: number | null): Iir {
  const sections = bandSections(sfreq, {
    method: "iir",
    iirParams: { ftype: "butter", order },
    lFreq,
    hFreq,
  });
  return bothWays(sections, order * (Number(lFreq !== null) + Number(hFreq !== null)));
}

/** The response of `scipy.signal.iirnotch` (Orfanidis, Introduction to Signal Processing, section 11.3). */
function notchAt(sfreq: number, freq: number): Iir {
  checkBelowNyquist("freqs", freq, sfreq, "Leave that notch out.");
  const angle = (2 * Math.PI * freq) / sfreq;
  const gain = 1 / (1 + Math.tan(angle / (2 * NOTCH_QUALITY)));
  const middle = -2 * gain * Math.cos(angle);
  return bothWays([gain, middle, gain, 1, middle, 2 * gain - 1], 2);
}

/** The filters before rectification, the RMS window in samples, and the filters after. */
function design(sfreq: number, options: Options): { before: Iir[]; window: number; after: Iir[] } {
  const { lFreq, hFreq = Math.min(450, 0.45 * sfreq), order, window = 0.1, cutoff = 6 } = options;
  if (lFreq !== null && hFreq !== null && lFreq >= hFreq) {
    throw invalid(
      `${CALLER}: lFreq must be below hFreq, ${hFreq} Hz for this ${sfreq} Hz recording; got ${lFreq}. Pass a lower lFreq.`,
    );
  }
  const notches = (options.freqs === "auto" ? [] : [options.freqs ?? []].flat()).map((freq) =>
    notchAt(sfreq, freq),
  );
  const before = [butterworth(sfreq, order, lFreq, hFreq), ...notches];
  if (options.method === "lowpass") {
    checkBelowNyquist("cutoff", cutoff, sfreq, "Pass a lower cutoff.");
    return { before, window: 1, after: [butterworth(sfreq, order, null, cutoff)] };
  }
  const samples = Math.min(Math.round(window * sfreq), Number.MAX_SAFE_INTEGER);
  if (samples > 0) return { before, window: samples, after: [] };
  throw invalid(`${CALLER}: window must hold a sample, ${1 / sfreq} s at this rate; got ${window}.`);
}

/** Throws what the schema cannot see; given a rate, also what does not fit that. */
function checkEmgEnvelope(options: Options, sfreq?: number): void {
  const [unused, method] =
    options.method === "rms" ? (["cutoff", "lowpass"] as const) : (["window", "rms"] as const);
  if (options[unused] !== undefined) throw invalid(`${CALLER}: ${unused} needs method "${method}".`);
  if (sfreq) design(sfreq, options);
}

function channelsOf(recording: Header, { picks }: Options): number[] {
  const emg = indicesOfTypes(recording, ["emg"]);
  const byDefault = emg.length > 0 ? emg : range(recording.shape[0]);
  const channels = withoutStim(recording, picks === undefined ? byDefault : resolvePicks(recording, picks));
  if (channels.length > 0) return channels;
  throw invalid(`${CALLER}: there are only stimulus channels. Pick an EMG channel.`);
}

function planEnvelope(header: Header, options: Options, mains?: MainsModel): Plan {
  const { before, window, after } = design(header.sfreq, options);
  const { freqs, top } = chooseNotches(header, mains, 0);
  before.push(...freqs.map((freq) => notchAt(header.sfreq, freq)));
  if (top) before.push(butterworth(header.sfreq, options.order, null, top * (1 - 0.5 / NOTCH_QUALITY)));
  const region = { channels: channelsOf(header, options), segments: segmentsOf(header) };
  const filterOf = (iir: Iir): Tile =>
    iirOperator(CALLER, header, region, options.phase === "forward" ? { sections: iir.sections } : iir);
  function* rectify(tile: TileInput, inPlace: boolean): Work<Samples> {
    const data = yield* writable(tile.data, inPlace);
    const reads = { caller: CALLER, ...tile, data, rows: tile.channels };
    yield {
      name: "rectifyBlocks",
      args: { data, blocks: blocksOf(reads), window },
      reads: { ...reads, rows: [] },
    };
    return data;
  }
  const rectifier: Tile = { kind: "tile", ...region, reach: Math.floor(window / 2), run: rectify };
  // An envelope has a mean, whatever high-pass came before it.
  const enveloped = header.chBands ? withBands(header, region.channels, () => ({})) : header;
  return { header: enveloped, operators: [...before.map(filterOf), rectifier, ...after.map(filterOf)] };
}

/** Band-passes, rectifies and smooths, without delay. Each segment between gaps is taken alone. */
export const emgEnvelope: RecordingStep<EmgEnvelopeOptions & FittedOptions> = defineStep({
  name: "emgEnvelope",
  takes: ["recording"],
  gives: "same",
  options: emgEnvelopeSchema,
  check: checkEmgEnvelope,
  learning: {
    model: mainsModel,
    when: ({ freqs }) => freqs === "auto",
    fit: (data, options, call) => fitMains(CALLER, data, channelsOf(data.header, options), call),
  },
  open: (header, options, { model }) => planEnvelope(header, options, model),
});
