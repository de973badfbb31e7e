import * as z from "zod/mini";
import { type Limits, limitsSchema, setDefaultLimits } from "../model/limits";
import { index, parseOptions, positiveInt, tied } from "../model/options";
import { addon, packageVersion } from "./addon";

export interface RuntimeInfo {
  /** The package's version. */
  version: string;
  /** The instruction set in use: "baseline", "avx2" or "neon". */
  isa: string;
  /** The size of the thread pool that all calls of the process share. */
  threads: number;
}

const MOST_THREADS = 1024;

export interface ConfigureOptions {
  /** The size of the process's thread pool, up to 1,024. Default: one for each core that the process may use. */
  threads?: number;
  /** Accepted, and without effect: to reuse memory, pass `out` to a call. Default: "auto". */
  spareBytes?: number | "auto";
  /** Bounds on what a file or a call may ask for, on this JavaScript thread. Default: those set before. */
  limits?: Partial<Limits>;
}

const configureSchema = tied<ConfigureOptions>()(
  z.strictObject({
    threads: z.optional(positiveInt.check(z.lte(MOST_THREADS, `at most ${MOST_THREADS}`))),
    spareBytes: z.optional(z.union([z.literal("auto"), index], '"auto" or a whole number, 0 or more')),
    limits: z.optional(limitsSchema),
  }),
);

export function runtime(): RuntimeInfo {
  return { version: packageVersion(), isa: addon().isa, threads: addon().poolSize() };
}

/** Sets the process's thread pool, and the default limits of the calling JavaScript thread. */
export function configure(options: ConfigureOptions): void {
  const { threads, limits } = parseOptions("configure", configureSchema, options);
  if (threads !== undefined) addon().poolSize(threads);
  if (limits) setDefaultLimits(limits);
}
