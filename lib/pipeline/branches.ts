// The step `features`: branches that begin at the same epochs, and whose results join into one row for each.

import * as z from "zod/mini";
import { type Batch, epochSize } from "../engine/batches";
import type { StepDefinition } from "../engine/contract";
import { type AnyHeader, type Context, kindOf, type Plan } from "../engine/contract";
import { addBatchNode, type BatchNode, type Passing, push } from "../engine/nodes";
import { perBatch } from "../engine/operators";
import { atStep, openStep, type ParsedStep } from "../engine/steps";
import { invalid } from "../model/errors";
import { describeFeatures, type FeaturesHeader, flatNames } from "../model/features";
import { text } from "../model/options";
import { allocateUnset } from "../model/samples";
import type { Work } from "../native/work";

function* openBranch(
  steps: readonly ParsedStep[],
  input: AnyHeader,
  context: Context,
): Work<[BatchNode[], AnyHeader]> {
  const nodes: BatchNode[] = [];
  let header: AnyHeader = { ...input, warnings: [] };
  let { sfreq } = context;
  for (const step of steps) {
    try {
      for (const plan of yield* openStep(step, header, { ...context, sfreq })) {
        header = plan.header;
        for (const operator of plan.operators) {
          if (!("onsets" in header) || (operator.kind === "batch" && operator.drops))
            throw invalid(
              "a branch must give a result for every epoch. Move this step before or after the branches.",
            );
          if (operator.kind === "batch" || operator.kind === "finish")
            addBatchNode(nodes, step, operator, header);
        }
      }
      sfreq = "sfreq" in header ? header.sfreq : sfreq;
    } catch (error) {
      throw atStep(step, error);
    }
  }
  return [nodes, header];
}

/** Epochs count as features by channel and sample. */
function namesOf(header: AnyHeader): string[] {
  return flatNames(
    kindOf(header) === "epochs"
      ? { ...header, dims: ["epoch", "channel", "sample"] }
      : (header as FeaturesHeader),
  );
}

function* openBranches(
  input: AnyHeader,
  { of }: { of: Record<string, ParsedStep[]> },
  context: Context,
): Work<Plan> {
  const branches: { nodes: BatchNode[]; size: number }[] = [];
  let names: string[] = [];
  for (const [name, steps] of Object.entries(of)) {
    const [nodes, header] = yield* openBranch(steps, input, context);
    branches.push({ nodes, size: epochSize(header) });
    names = names.concat(namesOf(header).map((own) => `${name}/${own}`));
    input.warnings.push(...header.warnings);
  }
  const needsWhole = branches.some(({ nodes }) => nodes.some((node) => node.needsWhole));
  const join = perBatch<Batch>(
    function* (batch) {
      const data = allocateUnset("float64", batch.shape[0] * names.length);
      const warnings = [];
      let column = 0;
      for (const { nodes, size } of branches) {
        const made = (yield* push(nodes, { ...batch, borrowed: true, warnings: [] })) as Passing;
        for (let epoch = 0; epoch < batch.shape[0]; epoch++) {
          data.set(made.data.subarray(epoch * size, (epoch + 1) * size), epoch * names.length + column);
          if (epoch % 64 === 63) yield;
        }
        column += size;
        warnings.push(...made.warnings);
      }
      return { data, warnings };
    },
    { needsWhole },
  );
  return { header: describeFeatures(input, [["feature", names]]), operators: [join] };
}

const BRANCH_LISTS = "an object of one or more lists of steps";

export const BRANCHES: StepDefinition = {
  name: "features",
  takes: ["epochs", "features"],
  gives: "features",
  options: z.strictObject({
    of: z
      .record(text, z.array(z.unknown(), "a list of steps"), BRANCH_LISTS)
      .check(z.refine((of) => Object.keys(of).length > 0, BRANCH_LISTS)),
  }),
  open: openBranches as StepDefinition["open"],
};
