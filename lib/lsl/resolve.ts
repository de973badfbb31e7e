import * as z from "zod/mini";
import { parseOptions, positive, tied } from "../model/options";
import type { StreamInfo } from "./info";
import { loadLiblsl } from "./library";
import { release, search, searchShape } from "./search";

export interface ResolveOptions {
  /** The stream's exact name. Default: any. */
  name?: string;
  /** Its exact type, such as "EEG". Default: any. */
  type?: string;
  /** Its exact source id. Default: any. */
  sourceId?: string;
  /** The computer that sends it. Default: any. */
  hostname?: string;
  /** How long to look, in seconds. Default: 2 to list streams, 10 to open one. */
  timeout?: number;
  /** The path of liblsl. Default: the environment's LSL_LIB. */
  library?: string;
  /** Cancels the call, and later the reading, which then reject. Default: none. */
  signal?: AbortSignal;
}

const schema = tied<ResolveOptions>()(z.strictObject({ ...searchShape, timeout: z._default(positive, 2) }));

/** Lists the matching streams that answer within `timeout`. */
export async function resolveStreams(options?: ResolveOptions): Promise<StreamInfo[]> {
  const { library, timeout, signal, ...query } = parseOptions("resolveStreams", schema, options);
  const lsl = await loadLiblsl(library);
  const deadline = performance.now() + 1000 * timeout;
  const found = await search(lsl, query, { deadline, isEager: false, signal });
  release(lsl, found);
  return found.map(({ stream }) => stream);
}
