import type { CallOptions } from "../../model/options";
import type { Epochs, Tensor } from "../../model/types";
import { toPath } from "../shared/file-bytes";
import { describeEpochs } from "./layouts";
import { numberedTensors, type OutputTensor, scalarTensor, writeTensors } from "./write";

/** The default pipeline's state after each step. */
export interface PipelineSteps {
  continuous: Record<"raw" | "resample" | "hp" | "ref" | "zscore", Tensor>;
  mean: number;
  std: number;
  /** Baseline-corrected windows, and the same divided by `dataNorm`. */
  epochs: Epochs;
  final: Tensor;
}

export async function writeSteps(steps: PipelineSteps, path: string, call: CallOptions): Promise<void> {
  const groups = [
    Object.entries(steps.continuous).map(
      ([name, { data, shape }]): OutputTensor => ({ name, dtype: "F32", data, shape }),
    ),
    numberedTensors("epoch", steps.epochs),
    numberedTensors("final", steps.final),
    [
      scalarTensor("n_epochs", "I32", steps.epochs.shape[0]),
      scalarTensor("zscore_mean", "F32", steps.mean),
      scalarTensor("zscore_std", "F32", steps.std),
    ],
  ];
  await writeTensors(toPath("steps", path), groups, describeEpochs(steps.epochs), call);
}
