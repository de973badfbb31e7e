import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { perBatch } from "../../engine/operators";
import type { OnFeatures, Step } from "../../engine/signatures";
import { ExgError } from "../../model/errors";
import type { Features } from "../../model/features";
import { flatNames } from "../../model/features";
import type { CallOptions } from "../../model/options";
import { callShape, positive, tied } from "../../model/options";
import { allocateUnsetLike } from "../../model/samples";
import { show } from "../../model/text";

const BASE = "a positive number other than 1";
const VALUES_A_TURN = 2 ** 16;

export interface LogOptions extends CallOptions {
  /** The base of the logarithm. Default: e. */
  base?: number;
}

const schema = tied<LogOptions>()(
  z.strictObject({ base: z.optional(positive.check(z.refine((base) => base !== 1, BASE))), ...callShape }),
);

function noLogarithm(batch: Features, at: number): ExgError {
  const names = flatNames(batch);
  const onset = batch.onsets?.[Math.floor(at / names.length)];
  return new ExgError(
    "EXG_NON_FINITE",
    `log: ${show(names[at % names.length])} is ${batch.data[at]}${onset === undefined ? "" : ` in the epoch at ${onset} s`}, which has no finite logarithm. ` +
      "Leave a flat channel out, or put clip with a small min before it.",
  );
}

/** The logarithm of each of the features' values, which must be positive. */
export const log: Step<LogOptions, "same", OnFeatures<[options?: LogOptions]>> = defineStep({
  name: "log",
  takes: ["features"],
  gives: "same",
  options: schema,
  open(header, { base }): Plan {
    const divisor = base ? Math.log(base) : 1;
    const logOf = base === 10 ? Math.log10 : (value: number): number => Math.log(value) / divisor;
    const operator = perBatch<Features>(function* (batch) {
      const data = allocateUnsetLike(batch.data);
      for (let from = 0; from < data.length; from += VALUES_A_TURN) {
        const part = batch.data.subarray(from, from + VALUES_A_TURN).map(logOf);
        const bad = part.findIndex((value) => !Number.isFinite(value));
        if (bad >= 0) throw noLogarithm(batch, from + bad);
        data.set(part, from);
        yield;
      }
      return { data };
    });
    return { header, operators: [operator] };
  },
});
