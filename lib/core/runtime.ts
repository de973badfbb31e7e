import * as z from "zod/mini";
import { limitsSchema, setDefaultLimits } from "./limits";
import { addon, packageVersion } from "./native";
import { index, parseOptions, positiveInt } from "./options";

export interface RuntimeInfo {
  version: string;
  /** The instruction set in use: "baseline", "avx2" or "neon". */
  isa: string;
  /** The size of the thread pool that all calls of the process share. */
  threads: number;
}

const MOST_THREADS = 1024;

const configureSchema = z.strictObject({
  threads: z.optional(positiveInt.check(z.lte(MOST_THREADS, `at most ${MOST_THREADS}`))),
  /** Accepted, and without effect. To reuse memory, pass `out` to a call. */
  spareBytes: z.optional(z.union([z.literal("auto"), index], '"auto" or a whole number, 0 or more')),
  limits: z.optional(limitsSchema),
});
export type ConfigureOptions = z.input<typeof configureSchema>;

export function runtime(): RuntimeInfo {
  return { version: packageVersion(), isa: addon().isa, threads: addon().poolSize() };
}

/** Sets the process's thread pool, and the default limits of the calling JavaScript thread. */
export function configure(options: ConfigureOptions): void {
  const { threads, limits } = parseOptions("configure", configureSchema, options);
  if (threads !== undefined) addon().poolSize(threads);
  if (limits) setDefaultLimits(limits);
}
