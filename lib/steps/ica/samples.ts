// The samples that ICA is fitted to and scored on: a recording's good stretches, or epochs, end to end.

import { annotationsOn } from "../../model/annotations";
import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import { checkMeasured, type EpochsInput, type FullEpochs, isRecording } from "../../model/recording";
import { allocateLike } from "../../model/samples";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { FullRecording, Recording, Tensor } from "../../model/types";
import { runJob } from "../../native/jobs";
import { checkFinite, type Region } from "../../native/non-finite";

export type IcaInput = Recording | EpochsInput;
export type Checked = FullRecording | FullEpochs;

export function checkInput(caller: string, value: IcaInput): Checked {
  return checkMeasured(caller, value);
}

/** The first and the number of every `step`th sample of the joined segments, for each segment that has any. */
function thinned(segments: readonly Stretch[], step: number): Stretch[] {
  let passed = 0;
  return segments.flatMap(({ start, length }) => {
    const skip = (step - (passed % step)) % step;
    passed += length;
    return skip < length ? [{ start: start + skip, length: Math.ceil((length - skip) / step) }] : [];
  });
}

/** Finite samples of `rows` as a region of shape [channels, times]. It is a copy only where it has to be. */
export async function joinSamples(
  caller: string,
  value: Checked,
  rows: readonly number[],
  options: CallOptions & { rejectByAnnotation: boolean; decim?: number },
): Promise<Region & Tensor> {
  const { data, shape, chNames } = value;
  const { decim: step = 1, signal, threads } = options;
  const [channels, times] = shape.slice(-2);
  const segments = isRecording(value)
    ? segmentsOf(
        { ...value, annotations: annotationsOn(value, rows) },
        options.rejectByAnnotation ? ["bad"] : ["bad_acq_skip"],
      )
    : [{ start: 0, length: times }];
  const region = { caller, data, shape, chNames, rows };
  const kept = thinned(segments, step);
  const epochs = isRecording(value) ? 1 : shape[0];
  const total = epochs * kept.reduce((sum, { length }) => sum + length, 0);
  if (total === 0) throw invalid(`${caller}: there are no samples: no epochs, or BAD annotations cover all.`);
  await checkFinite({ ...region, segments }, options);
  if (isRecording(value) && total === times) return region;

  const stretches = Float64Array.from(
    range(epochs).flatMap((epoch) =>
      kept.flatMap(({ start, length }) => [epoch * channels * times + start, length]),
    ),
  );
  const out = allocateLike(data, rows.length * total);
  const args = { data, times, rows: Int32Array.from(rows), stretches, step, out };
  await runJob("joinStretches", args, { signal, threads }, out.length);
  const names = rows.map((row) => chNames[row]);
  return { caller, data: out, shape: [rows.length, total], chNames: names, rows: range(rows.length) };
}
