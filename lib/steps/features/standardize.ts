import * as z from "zod/mini";
import { epochSize } from "../../engine/batches";
import type { Dataset, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { toVector, vectorSchema } from "../../engine/models";
import { perBatch } from "../../engine/operators";
import type { FittedOptions, OnFeatures, Step } from "../../engine/signatures";
import { invalid } from "../../model/errors";
import type { Features, FeaturesHeader } from "../../model/features";
import type { CallOptions } from "../../model/options";
import { callSchema, positive } from "../../model/options";
import { allocateUnsetLike } from "../../model/samples";
import { show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { checkAllFinite } from "../../native/non-finite";

const CALLER = "standardize";

/** For each of an epoch's values. */
const standardModel = z.object({
  mean: vectorSchema,
  std: z.array(positive, "an array of positive numbers"),
});

export function checkPerEpoch(caller: string, { dims }: FeaturesHeader): void {
  if (dims[0] !== "epoch")
    throw invalid(
      `${caller}: it takes features of epochs; these have the axes ${show(dims)}. Cut epochs first.`,
    );
}

/** By Welford's update, so that no batch has to be kept. */
async function fitMoments(
  data: Dataset<"features">,
  _: unknown,
  { signal }: CallOptions,
): Promise<z.output<typeof standardModel>> {
  checkPerEpoch(CALLER, data.header);
  const size = epochSize(data.header);
  const [mean, squares] = [new Float64Array(size), new Float64Array(size)];
  let count = 0;
  const add = (values: Float64Array): void => {
    count++;
    for (let i = 0; i < size; i++) {
      const step = values[i] - mean[i];
      mean[i] += step / count;
      squares[i] += step * (values[i] - mean[i]);
    }
  };
  for await (const batch of data.parts()) {
    checkAllFinite(CALLER, "the features", { data: batch.data, shape: [batch.shape[0], size] });
    for (let at = 0; at < batch.data.length; at += size) {
      add(batch.data.subarray(at, at + size));
      await yieldToEventLoop(signal);
    }
  }
  if (count === 0) throw invalid(`${CALLER}: there are no epochs to learn from.`);
  // As in scikit-learn, a value that is constant but for rounding is only centred.
  const deviationOf = (sum: number, i: number): number => {
    const deviation = Math.sqrt(sum / count);
    return deviation > count * Number.EPSILON * Math.abs(mean[i]) ? deviation : 1;
  };
  return { mean: [...mean], std: Array.from(squares, deviationOf) };
}

/** Takes each feature's mean over the epochs off it, and divides by its standard deviation (ddof 0), as `StandardScaler`. */
export const standardize: Step<
  CallOptions & FittedOptions,
  "same",
  OnFeatures<[options?: CallOptions & FittedOptions]>
> = defineStep({
  name: CALLER,
  takes: ["features"],
  gives: "same",
  options: callSchema,
  learning: { model: standardModel, fit: fitMoments },
  open(header, _, { model }): Plan {
    checkPerEpoch(CALLER, header);
    const size = epochSize(header);
    const [mean, std] = [toVector("mean", model.mean, size), toVector("std", model.std, size)];
    const scaled = (value: number, i: number): number => (value - mean[i]) / std[i];
    const operator = perBatch<Features>(function* (batch) {
      const data = allocateUnsetLike(batch.data);
      for (let at = 0; at < data.length; at += size) {
        data.set(batch.data.subarray(at, at + size).map(scaled), at);
        yield;
      }
      checkAllFinite(CALLER, "the result", { data, shape: [batch.shape[0], size] });
      return { data };
    });
    return { header, operators: [operator] };
  },
});
