import * as z from "zod/mini";
import { ExgError, throwIfAborted } from "../../model/errors";
import { checkLimit } from "../../model/limits";
import { type CallOptions, callShape, oneOf, parseOptions, tied } from "../../model/options";
import { checkEpochs, type EpochsInput } from "../../model/recording";
import { count } from "../../model/text";
import { writeSamples } from "../safetensors/frame";
import type { Writable } from "../shared/atomic";
import { frameOf, LAYOUTS, type Layout } from "./layouts";

const CALLER = "encodeEpochs";

export interface EncodeEpochsOptions extends CallOptions {
  /** The kind of file: safetensors in one of three layouts, or "npy", which holds the samples alone. Default: "batch". */
  layout?: Layout;
}
const encodeSchema = tied<EncodeEpochsOptions>()(
  z.strictObject({ layout: z._default(oneOf(...LAYOUTS), "batch"), ...callShape }),
);

function allocateBytes(size: number): Uint8Array<ArrayBuffer> {
  checkLimit("maxBytes", size, `${CALLER}: the size of the result in bytes`);
  try {
    return new Uint8Array(size);
  } catch (cause) {
    throw new ExgError(
      "EXG_LIMIT",
      `${CALLER}: could not allocate ${count(size)} bytes. Write a file instead.`,
      { cause },
    );
  }
}

/** The bytes of a file of epochs, to send or store without touching the disk. */
export async function encodeEpochs(
  epochs: EpochsInput,
  options?: EncodeEpochsOptions,
): Promise<Uint8Array<ArrayBuffer>> {
  const { layout, ...call } = parseOptions(CALLER, encodeSchema, options);
  const { data, chUnits, ...checked } = checkEpochs(CALLER, epochs);
  const described = { ...checked, ...(epochs.chUnits && { chUnits }) };
  throwIfAborted(call.signal);
  const frame = await frameOf(CALLER, layout, described, call);
  const bytes = allocateBytes(frame.size);
  const memory: Writable = {
    write: async (part, position) =>
      bytes.set(new Uint8Array(part.buffer, part.byteOffset, part.byteLength), position),
  };
  await frame.write(memory, () => writeSamples(data, memory, frame.samplesAt, call));
  call.onProgress?.(1);
  return bytes;
}
