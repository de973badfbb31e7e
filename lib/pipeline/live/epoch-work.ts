// The steps after the cut, on the calling thread.

import { ExgError } from "../../model/errors";
import type { FullEpochs } from "../../model/recording";
import { runNow } from "../../native/jobs";
import type { Plan } from "../../steps/shared/definition";
import { afterDrops, compactEpochs, keptBy } from "../../steps/shared/drops";
import { finishArgs } from "../../steps/shared/finish";
import type { EpochsHeader, Finish } from "../../steps/shared/operations";
import type { Description, Result } from "../engine/program";
import { atStep, type ParsedStep } from "../parse";

interface Task {
  step: ParsedStep;
  /** Those of a task that finishes epochs, which the next such step adds to. */
  actions?: Finish[];
  run(batch: Result): Result;
}

function finishing(step: ParsedStep, actions: Finish[]): Task {
  const run = (batch: Result): Result => {
    runNow("finishEpochs", finishArgs(batch, actions, batch.data));
    return batch;
  };
  return { step, actions, run };
}

export class EpochWork {
  /** After the steps so far, for one epoch. */
  header: Description;
  /** Whether the result is spectra or band powers, which are float64. */
  isFeatures = false;
  /** Whether a step may leave epochs out. */
  drops = false;
  readonly #tasks: Task[] = [];

  constructor(
    readonly cut: { duration: number; overlap: number },
    private readonly cutHeader: EpochsHeader,
  ) {
    this.header = cutHeader;
  }

  get window(): number {
    return this.cutHeader.shape[2];
  }

  get isEmpty(): boolean {
    return this.#tasks.length === 0;
  }

  /** False if one of its operations can't be done at once. */
  addPlan(step: ParsedStep, { header, operations }: Plan): boolean {
    for (const operation of operations) {
      if (operation.kind === "finish") {
        const actions = this.#tasks.at(-1)?.actions;
        if (actions) actions.push(operation);
        else this.#tasks.push(finishing(step, [operation]));
      } else if (operation.kind === "drop" && operation.reasonsNow) {
        const { reasonsNow } = operation;
        this.#tasks.push({
          step,
          run: (batch) => dropping(batch, reasonsNow(batch as unknown as FullEpochs)),
        });
        this.drops = true;
      } else return false;
    }
    this.header = { ...header };
    return true;
  }

  /** False if the step can't be called at once. An epoch of zeros shows what it gives. */
  addCall(step: ParsedStep): boolean {
    const { callNow, gives } = step.definition;
    if (!callNow) return false;
    const run = (batch: Result): Result => callNow(batch as unknown as FullEpochs, step.fields) as Result;
    const { shape } = this.header;
    const { data: _, ...header } = run({ ...this.header, data: new Float64Array(shape[1] * shape[2]) });
    this.header = header;
    this.isFeatures = gives === "tensor";
    this.#tasks.push({ step, run });
    return true;
  }

  /** Works in place where it can. `dropLog` has an entry for each epoch that came in. */
  run({
    data,
    shape,
    onsets,
  }: Pick<FullEpochs, "data" | "shape" | "onsets">): Pick<Result, "data" | "onsets" | "dropLog"> {
    let batch: Result = { ...this.cutHeader, data, shape, onsets };
    let dropLog: string[][] | undefined = this.drops ? [] : undefined;
    for (const { step, run } of this.#tasks) {
      if (batch.shape[0] === 0) break;
      try {
        batch = run(batch);
      } catch (error) {
        const overflows = error instanceof ExgError && error.code === "EXG_NON_FINITE";
        const message = "the samples are so large that the result overflows. Check inputScale.";
        throw atStep(step, overflows ? new ExgError("EXG_NON_FINITE", message) : error);
      }
      dropLog = batch.dropLog ?? dropLog;
    }
    return { data: batch.data, onsets: batch.onsets, ...(dropLog && { dropLog }) };
  }
}

/** A chunk with no epoch left is nothing to warn of. */
function dropping(batch: Result, reasons: string[][]): Result {
  const data = compactEpochs(batch.data, batch.shape[1] * batch.shape[2], keptBy(reasons));
  return { ...afterDrops(batch, reasons), data, warnings: batch.warnings };
}
