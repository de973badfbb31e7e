// Canonical correlation with sines and cosines (Lin et al. 2006), and its filter bank (Chen et al. 2015).

import * as z from "zod/mini";
import { type Band, designSections } from "../../design/sections";
import type { EpochsHeader, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { transformWork } from "../../engine/transform";
import { pickSensors, range, withoutBads } from "../../model/channels";
import { invalid } from "../../model/errors";
import { describeFeatures, type Features } from "../../model/features";
import {
  type CallOptions,
  callShape,
  list,
  type Numbers,
  type Picks,
  picks,
  positive,
  positiveInt,
  tied,
} from "../../model/options";
import type { EpochsInput } from "../../model/recording";
import { allocate, allocateUnset } from "../../model/samples";
import { checkJob, type Work } from "../../native/work";
import type { Signals } from "./moments";

const CALLER = "cca";
const BAND_ORDER = 4;
const BAND_RIPPLE = 0.5;

export interface CcaOptions extends CallOptions {
  /** The frequencies of the stimuli, in Hz. */
  freqs: readonly number[] | Numbers;
  /** The multiples of each frequency to look for, itself included. Those from half the rate up are left out. Default: 3. */
  nHarmonics?: number;
  /**
   * A filter bank: each band's [from, to] in Hz, for a Chebyshev filter of type I (order 4, 0.5 dB) run both ways.
   * The result is then the sum of the bands' squared correlations, the nth weighted by n^-1.25 + 0.25. Default: none.
   */
  bands?: readonly (readonly [number, number] | Numbers)[];
  /** The channels, by name, index or type. Default: the good data channels. */
  picks?: Picks;
}

const EDGES = "[from, to] in Hz, with from below to";
const edges = list(z.tuple([positive, positive], EDGES).check(z.refine(([from, to]) => from < to, EDGES)));
const ccaSchema = tied<CcaOptions>()(
  z.strictObject({
    freqs: list(
      z.array(positive, "an array of frequencies in Hz").check(z.minLength(1, "at least one frequency")),
    ),
    nHarmonics: z._default(positiveInt.check(z.lte(32, "at most 32")), 3),
    bands: z.optional(
      list(z.array(edges, "an array of [from, to]").check(z.minLength(1, "at least one band"))),
    ),
    picks: z.optional(picks),
    ...callShape,
  }),
);
type Options = z.output<typeof ccaSchema>;

function checkRate({ freqs, bands = [] }: Options, sfreq: number | undefined): void {
  for (const [name, all] of Object.entries({ freqs, bands: bands.flat() })) {
    const high = sfreq && all.find((freq) => freq >= sfreq / 2);
    if (sfreq && high)
      throw invalid(
        `${name} must be below the Nyquist frequency, ${sfreq / 2} Hz; got ${high}. Keep a higher rate.`,
      );
  }
}

/** For each frequency, an orthonormal basis of its centred sines and cosines. What adds no direction stays 0. */
function* referencesOf({ sfreq, shape }: EpochsHeader, { freqs, nHarmonics }: Options): Work<Float64Array> {
  const times = shape[2];
  const all = allocate("float64", freqs.length * 2 * nHarmonics * times);
  for (const [set, freq] of freqs.entries()) {
    const basis = [new Float64Array(times).fill(times ** -0.5)];
    for (const k of range(2 * nHarmonics)) {
      const cycles = (freq * (1 + (k >> 1))) / sfreq;
      if (cycles >= 0.5) break;
      const wave = new Float64Array(times).map((_, t) =>
        (k % 2 ? Math.cos : Math.sin)(2 * Math.PI * cycles * t),
      );
      for (const other of basis) {
        let along = 0;
        for (let t = 0; t < times; t++) along += wave[t] * other[t];
        for (let t = 0; t < times; t++) wave[t] -= along * other[t];
      }
      const length = Math.sqrt(wave.reduce((sum, value) => sum + value * value, 0));
      if (length > 1e-6) {
        basis.push(wave.map((value) => value / length));
        all.set(basis[basis.length - 1], (set * 2 * nHarmonics + k) * times);
      }
      yield;
    }
  }
  return all;
}

function* planCca(header: EpochsHeader, options: Options): Work<Plan> {
  const { freqs, nHarmonics, bands } = options;
  const rows = withoutBads(CALLER, header, pickSensors(header, options.picks), options.picks);
  const [, channels, times] = header.shape;
  const width = 2 * nHarmonics;
  if (times <= rows.length + width)
    throw invalid(
      `${rows.length} channels and ${nHarmonics} harmonics need epochs of over ${rows.length + width} samples, or every correlation is 1; these have ${times}. Cut longer epochs, or pick fewer channels.`,
    );
  const fixed = { channels, times, rows: Int32Array.from(rows), sets: freqs.length, width };
  const references = yield* referencesOf(header, options);
  function* correlate({ data, shape, chNames }: Signals): Work<Float64Array> {
    const out = allocateUnset("float64", shape[0] * freqs.length);
    yield {
      name: "canonicalCorrelations",
      args: { ...fixed, data, epochs: shape[0], references, out },
      size: (shape[0] * rows.length * times * (rows.length + freqs.length * width)) / 4,
      reads: { caller: CALLER, data, shape, chNames, rows },
    };
    return out;
  }
  const bank = bands?.map(([from, to]) => {
    const band: Band = { kind: "pass", edges: [(2 * from) / header.sfreq, (2 * to) / header.sfreq] };
    const sections = Float64Array.from(
      designSections({ ftype: "cheby1", rp: BAND_RIPPLE }, BAND_ORDER, band),
    );
    // As scipy.signal.sosfiltfilt pads.
    return { sections, padLength: Math.min(3 * (2 * BAND_ORDER + 1), times - 1) };
  });
  const operator = perBatch<Signals>(function* (batch) {
    if (!bank) return { data: yield* correlate(batch) };
    yield checkJob({ caller: CALLER, ...batch, rows });
    const [epochs] = batch.shape;
    const stacked = { ...batch, shape: [epochs * channels, times] };
    const region = {
      caller: CALLER,
      channels: range(epochs).flatMap((epoch) => rows.map((row) => epoch * channels + row)),
      segments: [{ start: 0, length: times }],
    };
    const data = allocate("float64", epochs * freqs.length);
    for (const [n, iir] of bank.entries()) {
      const own = yield* correlate({
        ...batch,
        data: yield* transformWork(stacked, { ...region, iir }, false),
      });
      const weight = (n + 1) ** -1.25 + 0.25;
      for (let i = 0; i < data.length; i++) data[i] += weight * own[i] ** 2;
    }
    return { data };
  });
  return { header: describeFeatures(header, [["freq", Float64Array.from(freqs)]]), operators: [operator] };
}

/** For SSVEP, with no training: each epoch's largest canonical correlation with each frequency, [epochs, freqs]. */
export const cca: FeatureStep<
  CcaOptions,
  Features & { freqs: Float64Array },
  EpochsInput,
  [options: CcaOptions]
> = defineStep({
  name: CALLER,
  takes: ["epochs"],
  gives: "features",
  options: ccaSchema,
  check: checkRate,
  open: planCca,
});
