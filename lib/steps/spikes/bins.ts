// What the steps that sum up bins of time share.

import type { Header, Plan } from "../../engine/contract";
import { dataChannels, indicesOfTypes, selectChannels } from "../../model/channels";
import { invalid } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import type { NativeArgs } from "../../native/addon";

export interface BinOptions extends CallOptions {
  /** Seconds in a bin. The result's rate is 1 / binDur. Default: 0.02. */
  binDur?: number;
}

export interface Binning {
  binDur: number;
  /** The channels to sum up. The stimulus channels stay too, and the others go. */
  rows: readonly number[];
  unitOf(unit: string): string;
}

export const BIN_DUR = 0.02;

/** A product such as 0.009 × 30000 misses its whole number by rounding alone. */
export function samplesIn(seconds: number, sfreq: number): number {
  const samples = seconds * sfreq;
  return Math.abs(samples - Math.round(samples)) < 1e-9 * samples ? Math.round(samples) : samples;
}

export function checkBins({ binDur }: { binDur: number }, sfreq: number | undefined): void {
  if (sfreq && samplesIn(binDur, sfreq) < 1)
    throw invalid(`binDur must be at least one sample, ${1 / sfreq} s; got ${binDur}.`);
}

export function electrodesOf(header: Header): number[] {
  const rows = dataChannels(header);
  if (rows.length > 0) return rows;
  throw invalid("it needs a channel that is no stimulus channel, and there is none.");
}

function keptRows(header: Header, rows: readonly number[]): number[] {
  return [...new Set([...rows, ...indicesOfTypes(header, ["stim"])])].sort((a, b) => a - b);
}

export function binnedHeader(header: Header, { binDur, rows, unitOf }: Binning): Header {
  const { segmentStarts, lowestSfreq: _, chBands: __, ...rest } = header;
  const { chBands: ___, ...channels } = selectChannels(header, keptRows(header, rows));
  const [perBin, length] = [samplesIn(binDur, header.sfreq), header.shape[1]];
  let bins = Math.floor(length / perBin) + 2;
  while (Math.floor(bins * perBin) > length) bins--;
  if (bins === 0) {
    throw invalid(
      `the recording lasts ${length / header.sfreq} s, less than one bin of ${binDur} s. Pass a shorter binDur; it is in seconds.`,
    );
  }
  const starts = segmentStarts?.map(({ sample, time }) => {
    const bin = Math.ceil(sample / perBin);
    return { sample: bin, time: time + (bin * perBin - sample) / header.sfreq };
  });
  return {
    ...rest,
    ...channels,
    ...(starts && { segmentStarts: starts }),
    chUnits: channels.chUnits.map((unit, c) => (channels.chTypes[c] === "stim" ? unit : unitOf(unit))),
    shape: [channels.chNames.length, bins],
    sfreq: 1 / binDur,
  };
}

/** `argsFor` gives the native processor's own arguments, for those channels of the input. */
export function planBins(
  header: Header,
  binning: Binning,
  processor: string,
  argsFor?: (kept: readonly number[]) => NativeArgs,
): Plan[] {
  const kept = keptRows(header, binning.rows);
  const result = binnedHeader(header, binning);
  const perBin = samplesIn(binning.binDur, header.sfreq);
  const args = { perBin, triggers: Int32Array.from(indicesOfTypes(result, ["stim"])), ...argsFor?.(kept) };
  const setup = { processor, args, latency: perBin, sfreq: result.sfreq, masks: true };
  const summing: Plan = { header: result, operators: [{ kind: "native", setup, heedsMask: true }] };
  if (kept.length === header.shape[0]) return [summing];
  const picking: Plan = {
    header: { ...header, ...selectChannels(header, kept), shape: [kept.length, header.shape[1]] },
    operators: [{ kind: "combine", terms: kept.map((channel) => [{ channel, gain: 1 }]) }],
  };
  return [picking, summing];
}
