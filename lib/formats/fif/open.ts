import * as z from "zod/mini";
import { type Limits, limitsSchema, resolveLimits } from "../../model/limits";
import { type CallOptions, callShape, parseOptions, tied } from "../../model/options";
import type { FileInput } from "../shared/file-bytes";
import { gunzip, isGzip } from "../shared/gzip";
import { receiveFile } from "../shared/receive";
import { type Fiff, parseFiff } from "./tree";

export interface OpenFiffOptions extends CallOptions {
  /** Limits on what the file may claim, for this call. Default: those of `configure`. */
  limits?: Partial<Limits>;
}

const schema = tied<OpenFiffOptions>()(z.strictObject({ limits: z.optional(limitsSchema), ...callShape }));

/** Reads the directory and the block tree of a FIF file of any kind. There is nothing to close. */
export async function openFiff(input: FileInput, options?: OpenFiffOptions): Promise<Fiff> {
  const { signal, limits: overrides } = parseOptions("openFiff", schema, options);
  const limits = resolveLimits(overrides);
  const file = await receiveFile("openFiff", input, { limits, signal });
  try {
    return await parseFiff(isGzip(file) ? await gunzip(file, limits, signal) : file, { limits, signal });
  } finally {
    file.release();
  }
}
