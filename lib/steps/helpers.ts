// The small public helpers of exg-native/dsp: argument checks in front of the design code and the steps.

import * as z from "zod/mini";
import { checkBelowNyquist, defaultTransition } from "../design/bands";
import { defaultLength } from "../design/fir";
import { defaultPadding, resampledLength } from "../design/resampling";
import { WINDOW_NAMES, type WindowName, windowed } from "../design/windows";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import { simplestFraction } from "../model/numbers";
import {
  flag,
  index,
  oneOf,
  parseArgument,
  parseOptions,
  positive,
  positiveInt,
  tied,
} from "../model/options";
import { isSamples } from "../model/samples";
import type { Float64, Own, Recording, Samples } from "../model/types";
import { type ApplyFirOptions, applyFir } from "./filter";
import { type ResampleOptions, resample } from "./resample";

const windowName = oneOf(...WINDOW_NAMES);
export interface FirwinOptions {
  /** True for a low-pass, false for a high-pass. Default: true. */
  passZero?: boolean;
  /** The window on the sinc. Default: "hamming". */
  window?: "hamming" | "hann" | "blackman";
}

const firwinSchema = tied<FirwinOptions>()(
  z.strictObject({
    passZero: z._default(flag, true),
    window: z._default(windowName, "hamming"),
  }),
);

function checkPositive(caller: string, values: Record<string, number>): void {
  for (const [name, value] of Object.entries(values)) parseArgument(caller, name, positive, value);
}

/** A windowed-sinc low-pass or, with `passZero: false`, high-pass, as `scipy.signal.firwin`. */
export function firwin(numTaps: number, cutoff: number, sfreq: number, options?: FirwinOptions): Float64 {
  const { passZero, window } = parseOptions("firwin", firwinSchema, options);
  checkLimit("maxFilterLength", parseArgument("firwin", "numTaps", positiveInt, numTaps), "firwin: numTaps");
  checkPositive("firwin", { cutoff, sfreq });
  checkBelowNyquist("firwin: cutoff", cutoff, sfreq, "Pass a lower cutoff.");
  if (!passZero && numTaps % 2 === 0)
    throw invalid(`firwin: a high-pass needs an odd numTaps; got ${numTaps}.`);
  const edge = cutoff / (sfreq / 2);
  return windowed(window, numTaps, passZero ? { from: 0, to: edge } : { from: edge, to: 1 });
}

/** The symmetric Hamming window. */
export function hamming(length: number): Float64 {
  checkLimit("maxFilterLength", parseArgument("hamming", "the length", index, length), "hamming: the length");
  return windowed("hamming", length);
}

/** MNE's transition bandwidth, in Hz, for the "low" edge of a passband (lFreq) or its "high" edge (hFreq). */
export function autoTransBandwidth(
  freq: number,
  sfreq: number = Number.MAX_VALUE,
  edge: "low" | "high" = "low",
): number {
  checkPositive("autoTransBandwidth", { freq, sfreq });
  checkBelowNyquist("autoTransBandwidth: freq", freq, sfreq, "Pass a lower frequency.");
  return defaultTransition(
    freq,
    sfreq,
    parseArgument("autoTransBandwidth", "edge", oneOf("low", "high"), edge),
  );
}

/** MNE's filter length, in taps, for a transition band. */
export function autoFilterLength(
  transBandwidth: number,
  sfreq: number,
  window: WindowName = "hamming",
): number {
  checkPositive("autoFilterLength", { transBandwidth, sfreq });
  return defaultLength(
    transBandwidth,
    sfreq,
    parseArgument("autoFilterLength", "window", windowName, window),
  );
}

/** The padding that MNE's FFT resampler puts before and after `length` samples. */
export function autoNpad(length: number): [number, number] {
  return defaultPadding(parseArgument("autoNpad", "the length", positiveInt, length));
}

/** [up, down]: the simplest fraction that equals dstSfreq / srcSfreq to within rounding. */
export function rationalApprox(dstSfreq: number, srcSfreq: number): [number, number] {
  checkPositive("rationalApprox", { dstSfreq, srcSfreq });
  return simplestFraction(dstSfreq, srcSfreq);
}

/** How many samples resampling makes of `length`. */
export function finalLength(length: number, srcSfreq: number, dstSfreq: number): number {
  checkPositive("finalLength", { srcSfreq, dstSfreq });
  return resampledLength(
    parseArgument("finalLength", "the length", positiveInt, length),
    dstSfreq / srcSfreq,
  );
}

function oneChannel<Data extends Samples>(caller: string, data: Data, sfreq: number): Recording<Data> {
  parseArgument(caller, "the samples", z.custom(isSamples, "a Float32Array or Float64Array"), data);
  return { data, shape: [1, data.length], sfreq };
}

/** `applyFir` for one channel. */
export async function filter1d<Data extends Samples>(
  samples: Data,
  taps: Samples | readonly number[],
  options?: ApplyFirOptions,
): Promise<Own<Data>> {
  return (await applyFir(oneChannel("filter1d", samples, 1), taps, options)).data;
}

/** `resample` for one channel. */
export async function resample1d<Data extends Samples>(
  samples: Data,
  srcSfreq: number,
  dstSfreq: number,
  options?: ResampleOptions,
): Promise<Own<Data>> {
  return (await resample(oneChannel("resample1d", samples, srcSfreq), dstSfreq, options)).data;
}
