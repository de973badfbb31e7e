import * as z from "zod/mini";
import { epochSize } from "../../engine/batches";
import type { Dataset, Learnt, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { matrixSchema, toMatrix, toRows, toVector, vectorSchema } from "../../engine/models";
import { dropEpochs } from "../../engine/nodes";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, FittedOptions } from "../../engine/signatures";
import { range } from "../../model/channels";
import { ExgError, invalid } from "../../model/errors";
import { describeFeatures, type Features, type FeaturesHeader } from "../../model/features";
import { type CallOptions, callShape, oneOf, positive, tied } from "../../model/options";
import { show } from "../../model/text";
import type { Matrix, Warning } from "../../model/types";
import { checkAllFinite } from "../../native/non-finite";
import { perform, type Work } from "../../native/work";
import { checkClasses, className, type Labels, labelsOf } from "./labels";
import { fitLda } from "./lda";
import { dot, rowOf, scoresWork, softmax } from "./linear";
import { fitLogistic } from "./logistic";
import { commonSubspace, matrixSize, type Reference, referenceOf, tangentMap } from "./riemann";
import { referenceSchema } from "./tangent-space";

const CALLER = "classify";
const FEW_EPOCHS = 5;

export interface ClassifyOptions extends CallOptions {
  /**
   * "lda" is linear discriminant analysis with Ledoit-Wolf shrinkage, and "logistic" is logistic regression. "mdm" takes
   * covariance matrices, and goes by the distance to each class's Riemannian mean. Default: "lda".
   */
  method?: "lda" | "logistic" | "mdm";
  /** Logistic: the inverse of the penalty on the weights, as in scikit-learn. Default: 1. */
  C?: number;
}

/** Probabilities, as [epochs, classes]. */
export interface Classified extends Features {
  /** The classes' event ids, rising. */
  classes: number[];
  /** The id of each epoch's likeliest class. */
  predicted: number[];
}

const method = oneOf("lda", "logistic", "mdm");
const classifySchema = tied<ClassifyOptions>()(
  z.strictObject({ method: z._default(method, "lda"), C: z.optional(positive), ...callShape }),
);
type Options = z.output<typeof classifySchema>;

/** Each class has weights and an intercept or, for "mdm", a mean. */
const classifyModel = z.object({
  method,
  classes: z.array(z.int("a whole number")).check(z.minLength(2, "two ids or more")),
  weights: z.optional(matrixSchema),
  intercepts: z.optional(vectorSchema),
  means: z.optional(z.array(referenceSchema)),
});
type Model = z.output<typeof classifyModel>;

function describe(header: FeaturesHeader, classes: readonly number[]): FeaturesHeader {
  if (header.dims[0] !== "epoch" || epochSize(header) === 0)
    throw invalid(`it takes features of epochs; these have the axes ${show(header.dims)}. Cut epochs first.`);
  const described: Omit<Classified, "data" | "classes"> = {
    ...describeFeatures(header, [["class", [...classes]]]),
    predicted: [],
  };
  return described;
}

function rowsOf(features: Features): Matrix {
  return { data: features.data, shape: [features.shape[0], epochSize(features)] };
}

function* classMeans(all: Features, { members }: Labels): Work<Reference[]> {
  matrixSize(all);
  const common = yield* commonSubspace(CALLER, all, all.chTypes);
  const means: Reference[] = [];
  for (const own of members) {
    const reasons = range(all.shape[0]).map(() => ["IGNORED"]);
    for (const i of own) reasons[i] = [];
    const kept = yield* dropEpochs({ ...all, dropLog: undefined, borrowed: true }, reasons);
    means.push(yield* referenceOf(CALLER, kept as unknown as Features, common));
  }
  return means;
}

function fewEpochs(all: Features, { classes, members }: Labels): Warning[] {
  return classes.flatMap((id, k) => {
    const message = `${CALLER}: it learnt the class ${show(className(id, all))} from only ${members[k].length} of the epochs, so don't trust its probabilities. Record more.`;
    return members[k].length < FEW_EPOCHS ? [{ code: "FEW_EPOCHS", message }] : [];
  });
}

function* fitWork(all: Features, { method, C = 1 }: Options): Work<Model & Learnt> {
  const labels = labelsOf(all);
  checkClasses(labels.classes, all);
  const common = { method, classes: labels.classes, warnings: fewEpochs(all, labels) };
  if (method === "mdm") return { ...common, means: yield* classMeans(all, labels) };
  const features = rowsOf(all);
  checkAllFinite(CALLER, "the features", features);
  const { weights, intercepts, warnings } =
    method === "lda"
      ? { ...(yield* fitLda(features, labels)), warnings: [] }
      : yield* fitLogistic(features, labels, C);
  common.warnings.push(...warnings);
  return { ...common, weights: toRows(weights), intercepts: [...intercepts] };
}

async function fitClassifier(
  data: Dataset<"features">,
  options: Options,
  call: CallOptions,
): Promise<Model & Learnt> {
  describe(data.header, []);
  return perform(fitWork(await data.whole(), options), { signal: call.signal, threads: call.threads });
}

/** Gives [epochs, classes]: the log of each probability, but for a constant. */
function scorerOf(header: FeaturesHeader, model: Model): (batch: Features) => Work<Float64Array> {
  const { classes, weights = [], intercepts = [], means = [] } = model;
  const count = classes.length;
  if (model.method !== "mdm") {
    const linear = {
      weights: toMatrix("weights", weights, count, epochSize(header)),
      intercepts: toVector("intercepts", intercepts, count),
    };
    return (batch) => scoresWork(rowsOf(batch), linear);
  }
  const size = matrixSize(header);
  const maps = classes.map((_, k) => tangentMap(CALLER, means[k] ?? { whitener: [], unused: [] }, size));
  return function* (batch): Work<Float64Array> {
    const [epochs] = batch.shape;
    const scores = new Float64Array(epochs * count);
    for (const [k, map] of maps.entries()) {
      const vectors = { data: yield* map(batch), shape: [epochs, (size * (size + 1)) / 2] };
      for (let i = 0; i < epochs; i++) {
        scores[i * count + k] = -dot(rowOf(vectors, i), rowOf(vectors, i));
        if (i % 64 === 63) yield;
      }
    }
    return scores;
  };
}

/** Each epoch's probability of each class that it has learnt, as scikit-learn's and pyRiemann's `predict_proba`. */
export const classify: FeatureStep<ClassifyOptions & FittedOptions, Classified, Features> = defineStep({
  name: CALLER,
  takes: ["features"],
  gives: "features",
  options: classifySchema,
  check({ method, C }): void {
    if (C !== undefined && method !== "logistic") throw invalid('C needs the method "logistic".');
  },
  learning: { model: classifyModel, fit: fitClassifier, needs: "labels" },
  open(header, _, { model }): Plan {
    const { classes } = model;
    const result = describe(header, classes);
    const score = scorerOf(header, model);
    const operator = perBatch<Features>(function* (batch) {
      const scores = { data: yield* score(batch), shape: [batch.shape[0], classes.length] };
      const predicted: number[] = [];
      for (let i = 0; i < batch.shape[0]; i++) {
        const own = rowOf(scores, i);
        if (!own.every(Number.isFinite)) {
          checkAllFinite(CALLER, "the features", rowsOf(batch));
          throw new ExgError(
            "EXG_NON_FINITE",
            "the features are so large that the result overflows. Check their unit.",
          );
        }
        softmax(own);
        predicted.push(classes[own.indexOf(Math.max(...own))]);
        if (i % 1024 === 1023) yield;
      }
      return { data: scores.data, predicted };
    });
    return { header: result, operators: [operator] };
  },
});
