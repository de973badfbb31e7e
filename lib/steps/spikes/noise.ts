// Learns each channel's noise, as Quiroga, Nadasdy and Ben-Shaul (2004) estimate it.

import type { Dataset, Learnt } from "../../engine/contract";
import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import { goodStretches } from "../../model/good-samples";
import type { CallOptions } from "../../model/options";
import { segmentsOf } from "../../model/segments";
import { showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Samples, Warning } from "../../model/types";
import { checkFinite } from "../../native/non-finite";
import { electrodesOf } from "./bins";
import { MedianMagnitude } from "./median-magnitude";

const CALLER = "spikeCounts";
/** The median magnitude of a standard normal variable. */
const NORMAL_MEDIAN = 0.6745;
/** The most values that a second pass may keep. There are about 300 samples for each. */
const MOST_CANDIDATES = 2 ** 20;
/** A channel is flat below this share of the usual noise. What a filter leaves of a constant is not quite 0. */
const FLAT_SHARE = 1e-3;
/** Means over 10 ms hold what lies below about 50 Hz. Those of 16 samples of white noise are a quarter of its size. */
const [SLOW_SECONDS, FEWEST_SLOW, SLOW_SHARE] = [0.01, 16, 0.5];

/** Goes through each channel's samples outside gaps and BAD spans. Gives whether some input had only BAD ones. */
async function pass(
  data: Dataset<"recording">,
  rows: readonly number[],
  call: CallOptions,
  take: (samples: Samples, i: number) => void,
): Promise<boolean> {
  let usesBad = false;
  const chNames = rows.map((row) => data.header.chNames[row]);
  for await (const recording of data.parts()) {
    const good = goodStretches(recording.header, rows);
    usesBad ||= good.length === 0;
    const segments = good.length > 0 ? good : segmentsOf(recording.header);
    for await (const { data: tile, start, length } of recording.scan(rows, segments)) {
      const shape = [rows.length, length];
      await checkFinite(
        { caller: CALLER, data: tile, shape, chNames, rows: range(rows.length), firstSample: start },
        call,
      );
      for (const i of rows.keys()) {
        take(tile.subarray(i * length, (i + 1) * length), i);
        await yieldToEventLoop(call.signal);
      }
    }
  }
  return usesBad;
}

/** How much of a channel's magnitude is left in its means over `span` samples. */
class SlowShare {
  #slow = 0;
  #all = 0;

  constructor(private readonly span: number) {}

  add(samples: Samples): void {
    // One span in eight tells as much as all.
    for (let at = 0; at + this.span <= samples.length; at += 8 * this.span) {
      let [sum, size] = [0, 0];
      for (let i = at; i < at + this.span; i++) {
        sum += samples[i];
        size += Math.abs(samples[i]);
      }
      this.#slow += size && Math.abs(sum) / size;
      this.#all++;
    }
  }

  get value(): number {
    return this.#slow / Math.max(this.#all, 1);
  }
}

function warningsOf(flat: string[], slow: string[], usesBad: boolean): Warning[] {
  const all: [boolean, string, string][] = [
    [
      flat.length > 0,
      "NO_NOISE",
      `No noise could be learnt for ${showList(flat)}, flat for half the time or more, so no spike is counted there.`,
    ],
    [
      slow.length > 0,
      "NOT_HIGH_PASSED",
      `Slow waves or an offset set the noise of ${showList(slow)}, so spikes will be missed. Put a high-pass of about 250 Hz before ${CALLER}.`,
    ],
    [
      usesBad,
      "BAD_SPANS_USED",
      "The noise was learnt with the BAD spans left in, since those leave no sample.",
    ],
  ];
  return all.filter(([applies]) => applies).map(([, code, message]) => ({ code, message }));
}

/** A flat channel's noise is 0. */
export async function fitNoise(
  data: Dataset<"recording">,
  _: unknown,
  call: CallOptions,
): Promise<{ noise: number[] } & Learnt> {
  const { header } = data;
  const rows = electrodesOf(header);
  const medians = rows.map(() => new MedianMagnitude());
  const span = Math.max(Math.round(SLOW_SECONDS * header.sfreq), FEWEST_SLOW);
  const shares = rows.map(() => new SlowShare(span));
  let isEmpty = true;
  const usesBad = await pass(data, rows, call, (samples, i) => {
    medians[i].count(samples);
    shares[i].add(samples);
    isEmpty = false;
  });
  if (isEmpty) throw invalid(`${CALLER}: there is no sample outside the gaps to learn the noise from.`);
  let candidates = 0;
  for (const median of medians) {
    candidates += median.candidates;
    await yieldToEventLoop(call.signal);
  }
  if (candidates <= MOST_CANDIDATES)
    await pass(data, rows, call, (samples, i) => medians[i].collect(samples));
  const levels = medians.map(({ value }) => value / NORMAL_MEDIAN);
  const usual = Float64Array.from(levels).sort()[Math.floor((levels.length - 1) / 2)];
  const noise = levels.map((level) => (level > FLAT_SHARE * usual ? level : 0));
  const chNames = rows.map((row) => header.chNames[row]);
  const flat = chNames.filter((_, i) => noise[i] === 0);
  const slow = chNames.filter((_, i) => noise[i] > 0 && shares[i].value > SLOW_SHARE);
  return { noise, chNames, warnings: warningsOf(flat, slow, usesBad) };
}
