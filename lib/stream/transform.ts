import { Transform, type TransformCallback } from "node:stream";
import * as z from "zod/mini";
import type { Chunk, StreamProcessor } from "../model/chunk";
import { parseOptions, positiveInt, tied } from "../model/options";
import { checkProcessor } from "./chain";

export interface ToTransformOptions {
  /** Chunks that may wait on each side before the writer is held up. Default: 16. */
  highWaterMark?: number;
}

const transformSchema = tied<ToTransformOptions>()(
  z.strictObject({
    highWaterMark: z._default(positiveInt, 16),
  }),
);

type Result = ({ data: { length: number } } | { peaks: { length: number } }) & { reset?: boolean };

function pass(done: TransformCallback, make: () => Result | undefined): void {
  let result: Result | undefined;
  try {
    result = make();
  } catch (error) {
    done(error as Error);
    return;
  }
  done(
    null,
    result && (("data" in result ? result.data : result.peaks).length > 0 || result.reset)
      ? result
      : undefined,
  );
}

/**
 * An object-mode Node stream of a processor. It is flushed at the end, and empty results are left out unless they say
 * `reset`. A refused chunk destroys the stream.
 */
export function toTransform(processor: StreamProcessor<Result>, options?: ToTransformOptions): Transform {
  checkProcessor("toTransform", processor);
  return new Transform({
    ...parseOptions("toTransform", transformSchema, options),
    objectMode: true,
    transform: (chunk: Chunk, _encoding, done) => pass(done, () => processor.process(chunk)),
    flush: (done) => pass(done, () => processor.flush()),
  });
}
