// liblsl's C interface, through koffi. Whatever may wait is either asked with a timeout of 0 and asked again
// later, or, like joining a thread, is short and runs off the event loop.

import { promisify } from "node:util";
import { ExgError } from "../model/errors";
import { printable, show } from "../model/text";

type Koffi = typeof import("koffi");
export type Pointer = bigint;

/** Values of lsl_error_code_t. */
export const TIMED_OUT = -1;
export const LOST = -2;

const HOW_TO_GET =
  "Get it from github.com/sccn/liblsl/releases or from the pylsl wheel, and name the file by the option library or by LSL_LIB.";

function bind(koffi: Koffi, path: string) {
  const library = koffi.load(path);
  const now = <Result = void>(prototype: string): ((...args: unknown[]) => Result) => library.func(prototype);
  const later = <Result = void>(prototype: string) =>
    promisify(library.func(prototype).async) as (...args: unknown[]) => Promise<Result>;
  const destroyString = now("void lsl_destroy_string(void *)");
  return {
    /** Reads a string that liblsl allocated, and frees it. */
    takeString(pointer: Pointer): string {
      const text = koffi.decode.string(pointer);
      destroyString(pointer);
      return text;
    },
    createResolver: later<Pointer | null>("void *lsl_create_continuous_resolver(double)"),
    resolverResults: now<number>("int lsl_resolver_results(void *, void *, uint32_t)"),
    destroyResolver: later("void lsl_destroy_continuous_resolver(void *)"),
    createInfo: later<Pointer | null>("void *lsl_create_streaminfo(str, str, int, double, int, str)"),
    destroyInfo: now("void lsl_destroy_streaminfo(void *)"),
    xml: now<Pointer>("void *lsl_get_xml(void *)"),
    hostname: now<string>("str lsl_get_hostname(void *)"),
    sourceId: now<string>("str lsl_get_source_id(void *)"),
    desc: now<Pointer>("void *lsl_get_desc(void *)"),
    appendChild: now<Pointer>("void *lsl_append_child(void *, str)"),
    appendValue: now<Pointer>("void *lsl_append_child_value(void *, str, str)"),
    createInlet: later<Pointer | null>("void *lsl_create_inlet(void *, int, int, int)"),
    destroyInlet: later("void lsl_destroy_inlet(void *)"),
    fullInfo: now<Pointer | null>("void *lsl_get_fullinfo(void *, double, void *)"),
    openStream: now("void lsl_open_stream(void *, double, void *)"),
    timeCorrection: now<number>("double lsl_time_correction(void *, double, void *)"),
    wasClockReset: now<number>("uint32_t lsl_was_clock_reset(void *)"),
    pullFloats: now<number>("ulong lsl_pull_chunk_f(void *, void *, void *, ulong, ulong, double, void *)"),
    pullDoubles: now<number>("ulong lsl_pull_chunk_d(void *, void *, void *, ulong, ulong, double, void *)"),
    pullStrings: now<number>("double lsl_pull_sample_str(void *, void *, int, double, void *)"),
    createOutlet: later<Pointer | null>("void *lsl_create_outlet(void *, int, int)"),
    destroyOutlet: later("void lsl_destroy_outlet(void *)"),
    haveConsumers: now<number>("int lsl_have_consumers(void *)"),
    pushFloats: now<number>("int lsl_push_chunk_ftn(void *, void *, ulong, void *)"),
    pushDoubles: now<number>("int lsl_push_chunk_dtn(void *, void *, ulong, void *)"),
    clock: now<number>("double lsl_local_clock()"),
  };
}

export type Liblsl = ReturnType<typeof bind>;

/** Kept for good: liblsl's threads must not outlive its code. */
const loaded = new Map<string, Liblsl>();

async function loadKoffi(): Promise<Koffi> {
  try {
    const module: unknown = await import("koffi");
    return (module as { default?: Koffi }).default ?? (module as Koffi);
  } catch (cause) {
    const message = "Lab Streaming Layer needs an optional package. Install it: npm install koffi";
    throw new ExgError("EXG_UNSUPPORTED", message, { cause });
  }
}

export async function loadLiblsl(given: string | undefined): Promise<Liblsl> {
  const path = given || process.env.LSL_LIB;
  if (!path) throw new ExgError("EXG_UNSUPPORTED", `Lab Streaming Layer needs liblsl. ${HOW_TO_GET}`);
  const koffi = await loadKoffi();
  try {
    const lsl = loaded.get(path) ?? bind(koffi, path);
    loaded.set(path, lsl);
    return lsl;
  } catch (cause) {
    const message = `Could not load liblsl from ${show(path)} (${printable((cause as Error).message)}). ${HOW_TO_GET}`;
    throw new ExgError("EXG_UNSUPPORTED", message, { cause });
  }
}

/** liblsl's constructors give null when they fail. */
export function made(pointer: Pointer | null, what: string): Pointer {
  if (pointer) return pointer;
  throw new ExgError("EXG_IO", `liblsl could not create ${what}; its log on standard error says why.`);
}
