// Runs a plan's parts into the signals of an output file.

import { throwIfAborted } from "../../core/errors";
import { runJob, stageOf } from "../../core/jobs";
import type { CallOptions } from "../../core/options";
import { allocate } from "../../core/samples";
import type { EpochSink } from "../../formats/epochs/write";
import type { Plan } from "../recipe";
import type { Part } from "./parts";

const WRITES_AT_ONCE = 32;
const SCALED_AT_ONCE = 2 ** 22;

async function store(
  signals: EpochSink,
  { epochs: { shape } }: Plan,
  part: Part,
  data: Float32Array,
  signal?: AbortSignal,
): Promise<void> {
  const [, nChan, window] = shape;
  const position = (epoch: number): number => ((part.firstEpoch + epoch) * nChan + part.firstRow) * window;
  if (part.rows === nChan) return signals.write(data, position(0));
  const size = part.rows * window;
  for (let first = 0; first < part.epochs; first += WRITES_AT_ONCE) {
    throwIfAborted(signal);
    const writes = Array.from({ length: Math.min(WRITES_AT_ONCE, part.epochs - first) }, (_, i) =>
      signals.write(data.subarray((first + i) * size, (first + i + 1) * size), position(first + i)),
    );
    // All must end before a failure closes the file.
    await Promise.allSettled(writes);
    await Promise.all(writes);
  }
}

/** The standard deviation over all parts, from each one's count, mean and summed squared deviation. */
function deviationOf(measures: readonly Float64Array[]): number {
  const total = measures.reduce((sum, [count]) => sum + count, 0);
  const centre = measures.reduce((sum, [count, mean]) => sum + (count / total) * mean, 0);
  return Math.sqrt(
    measures.reduce((sum, [count, mean, squares]) => sum + squares + count * (mean - centre) ** 2, 0) / total,
  );
}

async function scaleSignals(
  signals: EpochSink,
  length: number,
  scale: number,
  { onProgress, ...call }: CallOptions,
): Promise<void> {
  const room = allocate("float32", Math.min(SCALED_AT_ONCE, length));
  for (let at = 0; at < length; at += room.length) {
    const data = room.subarray(0, Math.min(room.length, length - at));
    await signals.read(data, at);
    await runJob("scaleSamples", { data, scale }, call);
    await signals.write(data, at);
    onProgress?.((at + data.length) / length);
  }
}

/** A z-score needs every part's statistics, so parts are stored unscaled, and scaled in the file at the end. */
export async function fillSignals(
  signals: EpochSink,
  plan: Plan,
  parts: readonly Part[],
  call: CallOptions,
): Promise<void> {
  const { dataNorm } = plan;
  const running = stageOf(call, 0, dataNorm === undefined ? 1 : 0.7);
  const measures = parts.map(() => new Float64Array(4));
  for (const [i, part] of parts.entries()) {
    await store(signals, plan, part, await part.run({ measures: measures[i] }), call.signal);
    running.onProgress?.((i + 1) / parts.length);
  }
  if (dataNorm === undefined) return;
  // A part much louder than the whole judged its float32 rounding too kindly.
  const estimate = deviationOf(measures);
  for (const [i, part] of parts.entries()) {
    if (measures[i][3] > estimate)
      await store(signals, plan, part, await part.run({ measures: measures[i], precise: true }), call.signal);
  }
  const length = plan.epochs.shape.reduce((size, axis) => size * axis);
  await scaleSignals(signals, length, 1 / ((deviationOf(measures) || 1) * dataNorm), stageOf(call, 0.7, 1));
}
