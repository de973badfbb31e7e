// Slow waves by their half-waves' sizes (Massimini 2004; Carrier 2011), with the filter and limits of YASA's sw_detect.

import * as z from "zod/mini";
import { designFilter } from "../design/fir";
import type { Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { DetectorStep } from "../engine/signatures";
import { invalid } from "../model/errors";
import { positive, tied } from "../model/options";
import type { Warning } from "../model/types";
import type { Work } from "../native/work";
import {
  type Bounds,
  bounds,
  checkStages,
  eventShape,
  filtered,
  planSearch,
  type Sighted,
  type SleepEvent,
  type SleepEventOptions,
  type Trace,
} from "./event-search";

const CALLER = "detectSlowWaves";
const TRANSITION = 0.2;
const LONGEST_HALF_SECONDS = 30;

export interface DetectSlowWavesOptions extends SleepEventOptions {
  /** The band's lower edge in Hz, from 0.2. Default: 0.3. */
  lFreq?: number;
  /** The band's upper edge in Hz. Default: 1.5. */
  hFreq?: number;
  /** The length of the negative half-wave, in seconds. Default: [0.3, 1.5]. */
  durNeg?: Bounds;
  /** The length of the positive half-wave, in seconds. Default: [0.1, 1]. */
  durPos?: Bounds;
  /** The depth of the trough, in volts. Default: [40e-6, 200e-6]. */
  ampNeg?: Bounds;
  /** The height of the peak after it, in volts. Default: [10e-6, 150e-6]. */
  ampPos?: Bounds;
  /** From the trough to the peak, in volts. Default: [75e-6, 350e-6]. */
  ampPtp?: Bounds;
}

const schema = tied<DetectSlowWavesOptions>()(
  z.strictObject({
    lFreq: z._default(positive.check(z.gte(TRANSITION, `at least ${TRANSITION} Hz`)), 0.3),
    hFreq: z._default(positive, 1.5),
    durNeg: z._default(bounds, [0.3, 1.5]),
    durPos: z._default(bounds, [0.1, 1]),
    ampNeg: z._default(bounds, [40e-6, 200e-6]),
    ampPos: z._default(bounds, [10e-6, 150e-6]),
    ampPtp: z._default(bounds, [75e-6, 350e-6]),
    ...eventShape,
  }),
);
type Parsed = z.output<typeof schema>;

export interface SlowWave extends SleepEvent {
  /** The times of the trough, the rise through zero and the peak, in seconds from the first sample. */
  negPeak: number;
  midCrossing: number;
  posPeak: number;
  /** The filtered wave at the trough and at the peak, in volts. */
  negValue: number;
  posValue: number;
  /** From the trough up to zero, in volts a second. */
  slope: number;
}

export interface SlowWaves {
  /** A "slow_wave" for each, by onset. */
  annotations: SlowWave[];
  warnings: Warning[];
}

const isInside = (value: number, [least, most]: Bounds): boolean => value > least && value < most;

/** The last sample before each change of sign. The filter's padding leaves only rounding at the two ends, so they have none. */
function crossingsOf(wave: Float64Array): number[] {
  const crossings: number[] = [];
  for (let at = 1; at + 2 < wave.length; at++) if (wave[at] > 0 !== wave[at + 1] > 0) crossings.push(at);
  return crossings;
}

function wavesIn(wave: Float64Array, trace: Trace, sfreq: number, options: Parsed): Sighted<SlowWave>[] {
  const timeOf = (column: number): number => (trace.firstSample + column) / sfreq;
  function extremes(from: number, to: number, sign: number, [least, most]: Bounds): number[] {
    const found: number[] = [];
    for (let at = from + 1; at < to; at++) {
      const size = sign * wave[at];
      if (size < least || size > most || !trace.staged[at]) continue;
      if (size > sign * wave[at - 1] && size >= sign * wave[at + 1]) found.push(at);
    }
    return found;
  }
  const crossings = crossingsOf(wave);
  const waves: Sighted<SlowWave>[] = [];
  for (let i = wave[1] > 0 ? 0 : 1; i + 2 < crossings.length; i += 2) {
    const [start, middle, end] = [crossings[i], crossings[i + 1], crossings[i + 2]];
    if (!isInside((middle - start) / sfreq, options.durNeg)) continue;
    if (!isInside((end - middle) / sfreq, options.durPos)) continue;
    const [peak] = extremes(middle, end, 1, options.ampPos);
    if (peak === undefined) continue;
    const troughs = extremes(start, middle, -1, options.ampNeg).filter((at) =>
      isInside(wave[peak] - wave[at], options.ampPtp),
    );
    // As in YASA, a wave with two troughs that both qualify is left out.
    if (troughs.length !== 1) continue;
    const [trough] = troughs;
    waves.push({
      column: trough,
      onset: timeOf(start),
      duration: (end - start) / sfreq,
      frequency: sfreq / (end - start),
      amplitude: wave[peak] - wave[trough],
      negPeak: timeOf(trough),
      midCrossing: timeOf(middle),
      posPeak: timeOf(peak),
      negValue: wave[trough],
      posValue: wave[peak],
      slope: (-wave[trough] * sfreq) / (middle - trough),
    });
  }
  return waves;
}

/** Finds the slow waves of deep sleep in each channel. As a step, it adds "slow_wave" annotations. */
export const detectSlowWaves: DetectorStep<DetectSlowWavesOptions, SlowWaves> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: schema,
  check(options): void {
    const { lFreq, hFreq } = options;
    checkStages(CALLER, options);
    if (lFreq >= hFreq) throw invalid(`${CALLER}: lFreq must be below hFreq; got ${lFreq} and ${hFreq}.`);
    for (const name of ["durNeg", "durPos"] as const) {
      if (options[name][1] > LONGEST_HALF_SECONDS)
        throw invalid(
          `${CALLER}: ${name} is in seconds, up to ${LONGEST_HALF_SECONDS}; got ${options[name][1]}.`,
        );
    }
    for (const name of ["ampNeg", "ampPos", "ampPtp"] as const) {
      if (options[name][0] >= 1)
        throw invalid(`${CALLER}: ${name} is in volts; got ${options[name][0]}. For 40 µV, pass 40e-6.`);
    }
  },
  open(header, options): Plan {
    const { sfreq } = header;
    const { lFreq, hFreq, durNeg, durPos } = options;
    const taps = designFilter({
      sfreq,
      lFreq,
      hFreq,
      lTransBandwidth: TRANSITION,
      hTransBandwidth: TRANSITION,
    });
    return planSearch<SlowWave>(header, options, {
      caller: CALLER,
      description: "slow_wave",
      margin: (taps.length >> 1) + Math.ceil((durNeg[1] + durPos[1]) * sfreq) + 2,
      *search(trace): Work<Sighted<SlowWave>[]> {
        const wave = yield* filtered(trace, taps);
        yield;
        return wavesIn(wave, trace, sfreq, options);
      },
    });
  },
});
