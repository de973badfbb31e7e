import * as z from "zod/mini";
import { windowed } from "../design/windows";
import type { Chunk, Head, OutputChunk } from "../model/chunk";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import { sinc } from "../model/numbers";
import { index, nonNegative, parseOptions, positive, positiveInt, tied } from "../model/options";
import { show } from "../model/text";
import type { Own } from "../model/types";
import type { OutputTarget, Setup } from "../native/processor";
import { ChunkProcessor, NATIVE, PREVIEW, RUN } from "./stage";

const CALLER = "SamplingDelayAligner";

export interface AlignerSettings {
  /** Channels that one converter samples in turn. Default: 32. */
  bankSize?: number;
  /** Seconds from one channel of a bank to the next. Default: 64 / 66e6. */
  channelSampleInterval?: number;
  /** The delay filter's taps, an odd number; 0 passes chunks through. Default: 33. */
  filterLen?: number;
  /**
   * Samples of this magnitude or more, in the data's unit, are replaced by the channel's last good one.
   * The outputs that they touch are 0 in `reliable`. Default: null.
   */
  railThreshold?: number | null;
}

export const alignerSchema = tied<AlignerSettings>()(
  z.strictObject({
    bankSize: z._default(positiveInt, 32),
    channelSampleInterval: z._default(nonNegative, 64 / 66e6),
    filterLen: z._default(
      index.check(z.refine((length) => length === 0 || length % 2 === 1, "odd, or 0")),
      33,
    ),
    railThreshold: z._default(z.nullable(positive), null),
  }),
);
type Settings = z.output<typeof alignerSchema>;

function parseSettings(settings: unknown): Settings {
  const parsed = parseOptions(CALLER, alignerSchema, settings);
  checkLimit("maxFilterLength", parsed.filterLen, `${CALLER}: filterLen`);
  return parsed;
}

function slotsOf({ nChan, channels }: Pick<Head, "nChan" | "channels">, bankSize: number): Int32Array {
  return new Int32Array(nChan).map((_, c) => {
    if (!channels) return c % bankSize;
    const elec = channels[c]?.elec;
    if (Number.isInteger(elec) && elec >= 1 && elec < 2 ** 31) return elec - 1;
    throw invalid(`${CALLER}: channels[${c}].elec must be a whole number, 1 or more; got ${show(elec)}.`);
  });
}

/** A Blackman-windowed sinc that delays by half its length and `delay` samples more, with a gain of 1. */
function delayTaps(window: Float64Array, delay: number): Float64Array {
  if (delay === 0) return window.map((_, k) => Number(2 * k === window.length - 1));
  if (window.length === 1) return Float64Array.of(1);
  const taps = window.map((weight, k) => weight * sinc(k - (window.length - 1) / 2 - delay));
  const sum = taps.reduce((a, b) => a + b);
  if (Math.abs(sum) > 1e-6) return taps.map((tap) => tap / sum);
  throw invalid(
    `${CALLER}: a delay of ${+delay.toPrecision(4)} samples does not fit a filterLen of ${window.length}. ` +
      "Check that channelSampleInterval is in seconds, or pass a longer filterLen.",
  );
}

interface AlignerSetup extends Setup {
  slots: Int32Array;
}

export function alignerSetup(
  head: Pick<Head, "nChan" | "channels" | "sfreq">,
  { bankSize, channelSampleInterval, filterLen, railThreshold }: Settings,
): AlignerSetup {
  const slots = slotsOf(head, bankSize);
  const rowOf = new Map([...new Set(slots)].map((slot, row) => [slot, row]));
  checkLimit("maxBytes", 8 * rowOf.size * filterLen, `${CALLER}: the size of the taps in bytes`);
  const window = windowed("blackman", filterLen);
  const taps = new Float64Array(rowOf.size * filterLen);
  for (const [slot, row] of rowOf)
    taps.set(delayTaps(window, slot * channelSampleInterval * head.sfreq), row * filterLen);
  const rows = slots.map((slot) => rowOf.get(slot) as number);
  const args = { taps, length: filterLen, slots: rows, railThreshold: railThreshold ?? 0 };
  const delay = (filterLen - 1) / 2;
  const reach = { before: filterLen - 1, after: 0 };
  return { processor: "align", args, latency: delay, shift: delay, keepsShape: true, reach, slots };
}

function hasSlots(slots: Int32Array, { channels }: Head, bankSize: number): boolean {
  for (let c = 0, slot = 0; c < slots.length; c++, slot = slot + 1 === bankSize ? 0 : slot + 1) {
    if (slots[c] !== (channels ? channels[c]?.elec - 1 : slot)) return false;
  }
  return true;
}

/**
 * Brings channels that a converter samples one after another onto the time grid of their bank's first, with a
 * Blackman-windowed sinc for each slot. Channel `c` has slot `c % bankSize`, or `elec - 1` if the chunk has
 * `channels`. History starts at zero. Nothing is held back: `offset` moves earlier by the latency, `(filterLen - 1) /
 * 2` samples.
 */
export class SamplingDelayAligner extends ChunkProcessor {
  #settings: Settings;
  /** Whether the last chunk was passed through, so that filtering the next is a fresh start. */
  #wasPassing: boolean | undefined;

  constructor(settings?: AlignerSettings) {
    super(CALLER, {
      setUp: (head) => alignerSetup(head, this.#settings),
      fits: (setup, head) => hasSlots((setup as AlignerSetup).slots, head, this.#settings.bankSize),
      makesMask: () => this.#settings.railThreshold !== null,
    });
    this.#settings = parseSettings(settings);
  }

  override get latencySamples(): number {
    return Math.max(this.#settings.filterLen - 1, 0) / 2;
  }

  override get latency(): number | undefined {
    return this.latencySamples === 0 ? 0 : super.latency;
  }

  /** Changes some settings. All but `railThreshold` redesign the taps and clear the history. */
  update(settings: AlignerSettings): void {
    parseSettings(settings);
    const last = this.#settings;
    const given = Object.entries(settings ?? {}).filter(([, value]) => value !== undefined);
    const next = parseSettings({ ...last, ...Object.fromEntries(given) });
    this.#settings = next;
    if (
      next.filterLen !== last.filterLen ||
      next.channelSampleInterval !== last.channelSampleInterval ||
      next.bankSize !== last.bankSize
    ) {
      this[NATIVE].redesign();
    }
    this[NATIVE].update({ railThreshold: next.railThreshold ?? 0 });
  }

  override reset(): void {
    super.reset();
    this.#wasPassing = undefined;
  }

  override [PREVIEW](head: Head): Head {
    if (this.#settings.filterLen === 0) return head;
    return super[PREVIEW](this.#wasPassing ? { ...head, reset: true } : head);
  }

  override [RUN](chunk: Chunk, head: Head, result: Head, target: OutputTarget): OutputChunk<Own> {
    const isPassing = this.#settings.filterLen === 0;
    if (isPassing) this[NATIVE].reset();
    const output = isPassing ? (chunk as OutputChunk<Own>) : super[RUN](chunk, head, result, target);
    this.#wasPassing = isPassing;
    return output;
  }
}
