import { setTimeout as sleep } from "node:timers/promises";
import { types } from "node:util";
import * as z from "zod/mini";
import { type ChunkInput, headOf } from "../model/chunk";
import { ExgError, invalid } from "../model/errors";
import { layoutOf, transposed } from "../model/layout";
import { dtype, names, oneOf, parseOptions, positive, text, tied } from "../model/options";
import { type Liblsl, loadLiblsl, made, type Pointer } from "./library";

export interface OutletOptions {
  /** The stream's name. */
  name: string;
  /** What it carries. Default: "EEG". */
  type?: string;
  /** The channels' labels. */
  chNames: readonly string[];
  /** The sampling rate, in Hz. */
  sfreq: number;
  /** A type for each channel. Default: none. */
  chTypes?: readonly string[];
  /** A unit for each channel, such as "microvolts". Default: none. */
  units?: readonly string[];
  /** Lets consumers find the stream again after a restart. Default: "exg-native:" and the name. */
  sourceId?: string;
  /** How samples are sent. Default: "float32". */
  dtype?: "float32" | "float64";
  /** Times a chunk without `timestamps`: it ends "now", or starts at its "offset" on the LSL clock. Default: "now". */
  stamp?: "now" | "offset";
  /** The path of liblsl. Default: the environment's LSL_LIB. */
  library?: string;
}

export interface LslOutlet {
  /** Whether anybody listens. What is pushed before then reaches nobody. */
  readonly hasConsumers: boolean;
  /** Copies the samples for sending, without waiting for consumers. */
  push(chunk: ChunkInput & { timestamps?: Float64Array }): void;
  /** Gives the last samples a moment to leave, and ends the stream. */
  close(): Promise<void>;
}

/** Values of lsl_channel_format_t. */
const FORMATS = { float32: 1, float64: 2 };
const BACKLOG_SECONDS = 60;
/** liblsl cannot flush an outlet, and discards what is unsent when it is destroyed. */
const LINGER_MS = 250;

const schema = tied<OutletOptions>()(
  z.strictObject({
    name: text.check(z.minLength(1, "a string that is not empty")),
    type: z._default(text, "EEG"),
    chNames: names,
    sfreq: positive,
    chTypes: z.optional(names),
    units: z.optional(names),
    sourceId: z.optional(text),
    dtype: z._default(dtype, "float32"),
    stamp: z._default(oneOf("now", "offset"), "now"),
    library: z.optional(text),
  }),
);
type Options = z.output<typeof schema>;

async function create(lsl: Liblsl, options: Options): Promise<Pointer> {
  const { name, type, chNames, chTypes, units, sfreq, sourceId = `exg-native:${name}` } = options;
  const created = await lsl.createInfo(name, type, chNames.length, sfreq, FORMATS[options.dtype], sourceId);
  const info = made(created, "a stream's description");
  try {
    const channels = lsl.appendChild(lsl.desc(info), "channels");
    chNames.forEach((label, c) => {
      const channel = lsl.appendChild(channels, "channel");
      lsl.appendValue(channel, "label", label);
      if (units) lsl.appendValue(channel, "unit", units[c]);
      if (chTypes) lsl.appendValue(channel, "type", chTypes[c].toUpperCase());
    });
    return made(await lsl.createOutlet(info, 0, BACKLOG_SECONDS), "an outlet");
  } finally {
    lsl.destroyInfo(info);
  }
}

function interleaved(chunk: ChunkInput, nChan: number): Float32Array | Float64Array {
  const data = types.isInt16Array(chunk.data) ? Float32Array.from(chunk.data) : chunk.data;
  return layoutOf(chunk) === "planar" ? transposed(data, nChan) : data;
}

/** liblsl takes a stamp of 0 to mean "now", so a tiny number goes in its place. */
function withoutZero(stamps: Float64Array): Float64Array {
  return stamps.includes(0) ? stamps.map((stamp) => (stamp === 0 ? 1e-300 : stamp)) : stamps;
}

/** Publishes a stream. */
export async function openOutlet(options: OutletOptions): Promise<LslOutlet> {
  const parsed = parseOptions("openOutlet", schema, options);
  const { chNames, sfreq, stamp } = parsed;
  if (chNames.length === 0) throw invalid("openOutlet: chNames must name at least one channel.");
  for (const key of ["chTypes", "units"] as const) {
    const length = parsed[key]?.length ?? chNames.length;
    if (length !== chNames.length)
      throw invalid(`openOutlet: ${key} must have ${chNames.length} entries, as chNames has; got ${length}.`);
  }
  const lsl = await loadLiblsl(parsed.library);
  const outlet = await create(lsl, parsed);
  let closing: Promise<void> | undefined;

  function stampsOf({ timestamps, offset }: Parameters<LslOutlet["push"]>[0], times: number): Float64Array {
    if (timestamps === undefined) {
      const first = stamp === "now" ? lsl.clock() - (times - 1) / sfreq : offset;
      if (first === undefined) throw invalid('push: with stamp: "offset", a chunk needs an offset.');
      return new Float64Array(times).map((_, t) => first + t / sfreq);
    }
    if (types.isFloat64Array(timestamps) && timestamps.length === times) return timestamps;
    throw invalid(`push: timestamps must be a Float64Array of ${times} values.`);
  }

  async function close(): Promise<void> {
    if (lsl.haveConsumers(outlet)) await sleep(LINGER_MS);
    await lsl.destroyOutlet(outlet);
  }

  return {
    get hasConsumers() {
      return !closing && lsl.haveConsumers(outlet) !== 0;
    },
    push(chunk) {
      if (closing) throw invalid("push: the outlet is closed.");
      const { times, nChan, sfreq: rate } = headOf("push", chunk);
      if (nChan !== chNames.length || rate !== sfreq)
        throw invalid(
          `push: expected ${chNames.length} channels at ${sfreq} Hz; got ${nChan} at ${rate} Hz.`,
        );
      if (times === 0) return;
      const data = interleaved(chunk, nChan);
      const send = types.isFloat64Array(data) ? lsl.pushDoubles : lsl.pushFloats;
      const code = send(outlet, data, data.length, withoutZero(stampsOf(chunk, times)));
      if (code < 0) throw new ExgError("EXG_IO", `push: liblsl refused the chunk, with error ${code}.`);
    },
    close() {
      closing ??= close();
      return closing;
    },
  };
}
