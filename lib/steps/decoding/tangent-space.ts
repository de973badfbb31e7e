import * as z from "zod/mini";
import type { Dataset, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { matrixSchema } from "../../engine/models";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, FittedOptions } from "../../engine/signatures";
import { axisLabels, describeFeatures, type Features, type FeaturesHeader } from "../../model/features";
import { type CallOptions, callSchema } from "../../model/options";
import { perform, type Work } from "../../native/work";
import {
  commonSubspace,
  matrixSize,
  type Reference,
  referenceOf,
  tangentMap,
  upperTriangle,
} from "./riemann";

const CALLER = "tangentSpace";

export const referenceSchema = z.object({ whitener: matrixSchema, unused: matrixSchema });

function describe(header: FeaturesHeader): FeaturesHeader {
  const size = matrixSize(header);
  const [rows, columns] = axisLabels(header);
  return describeFeatures(header, [["feature", upperTriangle(size, (i, j) => `${rows[i]}/${columns[j]}`)]]);
}

async function fitMean(data: Dataset<"features">, _: unknown, call: CallOptions): Promise<Reference> {
  matrixSize(data.header);
  const all = await data.whole();
  function* work(): Work<Reference> {
    const common = yield* commonSubspace(CALLER, all, data.header.chTypes);
    return yield* referenceOf(CALLER, all, common, common);
  }
  return perform(work(), { signal: call.signal, threads: call.threads });
}

/** Turns covariance matrices into vectors, at their Riemannian mean, as pyRiemann's `TangentSpace`: [epochs, n (n + 1) / 2]. */
export const tangentSpace: FeatureStep<
  CallOptions & FittedOptions,
  Features & { featureNames: string[] },
  Features
> = defineStep({
  name: CALLER,
  takes: ["features"],
  gives: "features",
  options: callSchema,
  learning: { model: referenceSchema, fit: fitMean, needs: "whole", describe },
  open(header, _, { model }): Plan {
    const map = tangentMap(CALLER, model, matrixSize(header));
    const operator = perBatch<Features>(function* (batch) {
      return { data: yield* map(batch) };
    });
    return { header: describe(header), operators: [operator] };
  },
});
