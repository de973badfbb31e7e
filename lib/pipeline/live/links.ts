// Turns the operations on continuous samples into the setups of stream stages, and fuses those that can be one.

import { range } from "../../model/channels";
import { timeOf } from "../../model/segments";
import type { EpochOperation, Header, Operation, Resample, Term } from "../../steps/shared/operations";
import type { Setup } from "../../stream/engine";
import { pairsSetup } from "../../stream/reference";
import { polyphaseLatency, polyphaseReach } from "../../stream/resampler";

type Sums = readonly (readonly Term[])[];

export interface Link {
  setup: Setup;
  /** The rate of its input. */
  sfreq: number;
  /** What it computes, if it only sums channels. */
  sums?: Sums;
  /** Whether it is linear and works on each channel alone, so that a scale may move ahead of it. */
  commutes?: boolean;
  /** The names of the channels whose triggers it resamples. */
  triggers?: string[];
}

/** The most terms that the native processor sums. */
const MOST_TERMS = 2;

function sumsSetup(sums: Sums): Setup {
  return pairsSetup(
    sums.map(([plus = { channel: 0, gain: 0 }, minus = { ...plus, gain: 0 }]) => ({
      plus: plus.channel,
      minus: minus.channel,
      plusGain: plus.gain,
      minusGain: minus.gain,
    })),
  );
}

function identity(nChan: number): Sums {
  return range(nChan).map((channel) => [{ channel, gain: 1 }]);
}

function othersThan(channels: readonly number[], nChan: number): Int32Array {
  const given = new Set(channels);
  return Int32Array.from(range(nChan).filter((channel) => !given.has(channel)));
}

function resampling(
  { segments, triggers }: Resample,
  before: Header,
  { sfreq }: Header,
): Omit<Link, "sfreq"> | undefined {
  const [stage] = segments[0].stages;
  if (!stage) return { setup: { ...sumsSetup(identity(before.shape[0])), sfreq }, commutes: true };
  if (stage.kind !== "polyphase" && stage.kind !== "every") return undefined;
  const picks = stage.kind === "every";
  const { up, down, pad } = picks ? { up: 1, down: stage.step, pad: undefined } : stage;
  const args = { up, down, ratio: up / down, pad, picks, triggers: Int32Array.from(triggers) };
  const latency = picks && triggers.length === 0 ? 0 : polyphaseLatency(up, down);
  const reach = picks ? { before: 0, after: 0, step: down } : polyphaseReach(up, down);
  return {
    setup: { processor: "resample", args, latency, sfreq, reach },
    commutes: triggers.length === 0,
    triggers: triggers.map((channel) => before.chNames[channel]),
  };
}

export class Links {
  readonly list: Link[] = [];
  /** Channels of zeros. FIR filters pass them by, or rounding would leak in from a channel that shares their FFT. */
  #zeros = new Set<number>();

  /** The first link takes the chunks to volts, and leaves trigger codes as they are. */
  constructor({ chTypes, sfreq }: Header, inputScale: number) {
    const sums = chTypes.map((type, channel) => [{ channel, gain: type === "stim" ? 1 : inputScale }]);
    this.list.push({ setup: sumsSetup(sums), sfreq, sums });
  }

  /** False if no stage can do it. The headers are those before and after its step. */
  add(operation: Operation | EpochOperation, before: Header, after: Header): boolean {
    const nChan = this.list.findLast(({ setup }) => setup.nChan)?.setup.nChan as number;
    const sfreq = this.list.findLast(({ setup }) => setup.sfreq)?.setup.sfreq ?? before.sfreq;
    const push = (setup: Setup, more?: Partial<Link>): boolean =>
      this.list.push({ setup, sfreq, ...more }) > 0;
    switch (operation.kind) {
      case "judge":
        return true;
      case "combine":
        this.#zeros = new Set(
          operation.terms.flatMap((sum, i) =>
            sum.every(({ channel }) => this.#zeros.has(channel)) ? i : [],
          ),
        );
        return (
          this.#fuse(operation.terms, nChan) || push(sumsSetup(operation.terms), { sums: operation.terms })
        );
      case "reference": {
        for (const channel of operation.channels) this.#zeros.delete(channel);
        const contributes = new Uint8Array(nChan);
        for (const channel of operation.from) contributes[channel] = 1;
        const kept = othersThan(operation.channels, nChan);
        const args = {
          groups: new Int32Array(nChan),
          contributes,
          kept,
          median: false,
          skipUnreliable: false,
        };
        return push({ processor: "reference", args, latency: 0, keepsShape: true, mask: "kept" });
      }
      case "convolve": {
        if (typeof operation.fir === "function") return false;
        const { taps, delay, pad } = operation.fir;
        const filtered = operation.channels.filter((channel) => !this.#zeros.has(channel));
        const args = { taps, delay, pad, kept: othersThan(filtered, nChan) };
        const reach = { before: taps.length - 1 - delay, after: delay, mirrors: true, passing: args.kept };
        return push({ processor: "fir", args, latency: delay, reach }, { commutes: true });
      }
      case "finish": {
        if (operation.action !== "clip") return false;
        const { channels, min, max } = operation;
        if (min > 0 || max < 0) for (const channel of channels) this.#zeros.delete(channel);
        const setup = sumsSetup(identity(nChan));
        return push({ ...setup, args: { ...setup.args, min, max, clipped: Int32Array.from(channels) } });
      }
      case "channelwise": {
        const { channels, iir } = operation;
        if (!iir || iir.padLength !== undefined) return false;
        const args = { sections: iir.sections, fromRest: true, kept: othersThan(channels, nChan) };
        return push(
          { processor: "iir", args, latency: 0, keepsShape: true, mask: "kept" },
          { commutes: true },
        );
      }
      case "resample": {
        const link = resampling(operation, before, after);
        return link !== undefined && push(link.setup, link);
      }
      case "crop": {
        const args = { start: operation.start, end: operation.start + operation.length };
        // The result keeps the clock that it has offline.
        const shift = (timeOf(before, 0) - timeOf(after, 0)) * sfreq;
        return push(
          { processor: "crop", args, latency: 0, shift, reach: { before: 0, after: 0, ...args } },
          { commutes: true },
        );
      }
      default:
        return false;
    }
  }

  /** Sums join those right before them. A scale for each channel also passes filters and resamplers on its way. */
  #fuse(terms: Sums, nChan: number): boolean {
    const isScale =
      terms.length === nChan && terms.every((sum, i) => sum.every(({ channel }) => channel === i));
    const link = this.list.findLast(({ commutes }) => !(isScale && commutes));
    const earlier = link?.sums;
    if (!earlier) return false;
    const sums = terms.map((sum) =>
      sum.flatMap(({ channel, gain }) =>
        earlier[channel].map((term) => ({ ...term, gain: term.gain * gain })),
      ),
    );
    if (sums.some((sum) => sum.length > MOST_TERMS)) return false;
    Object.assign(link, { sums, setup: sumsSetup(sums) });
    return true;
  }
}
