// Gives each operator on a recording the form in which it takes samples in time order, and fuses those that can be one.

import { polyphaseLatency, polyphaseReach } from "../design/resampling";
import { range } from "../model/channels";
import { type OutputTarget, pairsSetup, type Setup } from "../native/processor";
import type { Stage } from "../native/rows";
import type { Header } from "./contract";
import type { RecordingOperator, Resample, Term, Tile } from "./operators";
import type { ParsedStep } from "./steps";
import {
  type NativeLink,
  nativeNode,
  type StreamNode,
  sequentialNode,
  tileAsSequential,
} from "./stream-nodes";
import { triggerWarnings } from "./triggers";

type Sums = readonly (readonly Term[])[];

interface Form {
  link?: NativeLink;
  /** In place of a link. */
  start?(): StreamNode;
  /** What it computes, if it only sums channels. */
  sums?: Sums;
  /** Whether it is linear and works on each channel alone, so that a scale may move ahead of it. */
  commutes?: boolean;
}

/** The most terms that the native processor sums. */
const MOST_TERMS = 2;

export function sumsSetup(sums: Sums): Setup {
  return pairsSetup(
    sums.map(([plus = { channel: 0, gain: 0 }, minus = { ...plus, gain: 0 }]) => ({
      plus: plus.channel,
      minus: minus.channel,
      plusGain: plus.gain,
      minusGain: minus.gain,
    })),
  );
}

export function identity(nChan: number): Sums {
  return range(nChan).map((channel) => [{ channel, gain: 1 }]);
}

/** For a processor's `kept`: the channels that pass it by. */
export function othersThan(channels: readonly number[], nChan: number): Int32Array {
  const given = new Set(channels);
  return Int32Array.from(range(nChan).filter((channel) => !given.has(channel)));
}

function resampling({ segments, triggers }: Resample, nChan: number, sfreq: number): Setup {
  const [stage] = segments[0].stages as Exclude<Stage, { kind: "fft" | "fir" }>[];
  if (!stage) return { ...sumsSetup(identity(nChan)), sfreq };
  const picks = stage.kind === "every";
  const { up, down, pad } = picks ? { up: 1, down: stage.step, pad: undefined } : stage;
  const args = { up, down, ratio: up / down, pad, picks, triggers: Int32Array.from(triggers) };
  const latency = picks && triggers.length === 0 ? 0 : polyphaseLatency(up, down);
  const reach = picks ? { before: 0, after: 0, step: down } : polyphaseReach(up, down);
  return { processor: "resample", args, latency, sfreq, reach };
}

export class StreamForms {
  #forms: Form[] = [];
  /** Channels of zeros. FIR filters pass them by, or rounding would leak in from a channel that shares their FFT. */
  #zeros = new Set<number>();

  /** Fresh nodes. The last one writes `last.dtype` to `last.target`, and all others float64 to arrays of theirs. */
  start(last?: { dtype: Setup["dtype"]; target(): OutputTarget }): StreamNode[] {
    return this.#forms.map(({ link, start }, i, { length }) => {
      if (!link) return (start as () => StreamNode)();
      const own = i === length - 1 ? last : undefined;
      const setup = { ...link.setup, dtype: own?.dtype ?? "float64" };
      // A processor's output is the next one's alone, and one array for both stays in the cache.
      const isInPlace = this.#forms[i - 1]?.link && setup.keepsShape && setup.nChan === undefined;
      return nativeNode({ ...link, setup }, own?.target ?? (isInPlace ? ({ data }) => data : undefined));
    });
  }

  get endsNatively(): boolean {
    return this.#forms.at(-1)?.link !== undefined;
  }

  copy(): StreamForms {
    const copy = new StreamForms();
    [copy.#forms, copy.#zeros] = [this.#forms.map((form) => ({ ...form })), new Set(this.#zeros)];
    return copy;
  }

  /** The headers are those before and after it. */
  add(step: ParsedStep, operator: RecordingOperator, before: Header, after: Header): void {
    const { sfreq, chNames } = before;
    const nChan = chNames.length;
    const push = (setup: Setup, more?: Form, link?: Partial<NativeLink>): void =>
      void this.#forms.push({ link: { step, setup, sfreq, nChan, ...link }, ...more });
    const zeros = this.#zeros;
    if (!["convolve", "resample", "crop"].includes(operator.kind) && !(operator as Tile).keepsZeros)
      this.#zeros = new Set(
        "channels" in operator ? [...zeros].filter((row) => !operator.channels.includes(row)) : [],
      );
    switch (operator.kind) {
      case "combine": {
        const { terms } = operator;
        this.#zeros = new Set(
          range(terms.length).filter((i) => terms[i].every(({ channel }) => zeros.has(channel))),
        );
        if (!this.#fuse(terms, nChan)) push(sumsSetup(terms), { sums: terms });
        break;
      }
      case "convolve": {
        const { taps, delay, pad } = operator.fir;
        const args = {
          taps,
          delay,
          pad,
          kept: othersThan(
            operator.channels.filter((row) => !zeros.has(row)),
            nChan,
          ),
        };
        const reach = { before: taps.length - 1 - delay, after: delay, mirrors: true, passing: args.kept };
        push({ processor: "fir", args, latency: delay, reach }, { commutes: true });
        break;
      }
      case "resample": {
        const setup = resampling(operator, nChan, after.sfreq);
        const names = setup.processor === "resample" ? operator.triggers.map((row) => chNames[row]) : [];
        const counts = new Float64Array(2 * names.length);
        const warningsOf: NativeLink["warningsOf"] = (processor) => {
          processor.report({ counts });
          return triggerWarnings(names, counts);
        };
        push(setup, { commutes: names.length === 0 }, names.length > 0 ? { warningsOf } : {});
        break;
      }
      case "crop": {
        const args = { start: operator.start, end: operator.start + operator.length };
        const setup = { processor: "crop", args, latency: 0, reach: { before: 0, after: 0, ...args } };
        // As offline, times then count from the first sample that is kept.
        push(setup, { commutes: true }, { shift: -operator.start / sfreq });
        break;
      }
      case "native":
        push(operator.setup);
        break;
      case "sequential":
        this.#forms.push({ start: () => sequentialNode(step, operator, before, after) });
        break;
      default: {
        const { live } = operator;
        if (live && "processor" in live) push(live, { commutes: live.processor === "iir" });
        else
          this.add(step, tileAsSequential(step.name, { ...operator, kind: "tile" }, before), before, after);
      }
    }
  }

  /** Sums join those right before them. A scale for each channel also passes filters and resamplers on its way. */
  #fuse(terms: Sums, nChan: number): boolean {
    const isScale =
      terms.length === nChan && terms.every((sum, i) => sum.every(({ channel }) => channel === i));
    const form = this.#forms.findLast(({ commutes }) => !(isScale && commutes));
    const earlier = form?.sums;
    if (!earlier) return false;
    const sums = terms.map((sum) =>
      sum.flatMap(({ channel, gain }) =>
        earlier[channel].map((term) => ({ ...term, gain: term.gain * gain })),
      ),
    );
    if (sums.some((sum) => sum.length > MOST_TERMS)) return false;
    Object.assign(form, { sums, link: { ...form.link, setup: sumsSetup(sums) } });
    return true;
  }
}
