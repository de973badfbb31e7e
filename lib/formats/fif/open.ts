import * as z from "zod/mini";
import { limitsSchema, resolveLimits } from "../../core/limits";
import { callShape, parseOptions } from "../../core/options";
import { gunzip, isGzip } from "../gzip";
import { receiveFile } from "../receive";
import type { FileInput } from "../source";
import { type Fiff, parseFiff } from "./tree";

const schema = z.strictObject({ limits: z.optional(limitsSchema), ...callShape });
export type OpenFiffOptions = z.input<typeof schema>;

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
