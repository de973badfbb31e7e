// Writes epochs in any layout, whole or as they are made.

import { invalid } from "../../model/errors";
import { type CallOptions, callSchema, parseOptions } from "../../model/options";
import { checkEpochs, type EpochsInput } from "../../model/recording";
import type { Samples } from "../../model/types";
import { closeFrame, writeOwnSamples, writeSamples } from "../safetensors/frame";
import type { Positioned, Writable } from "../shared/atomic";
import { type FileOutput, type Target, withOutput, writeAnywhere, writeInOrder } from "../shared/output";
import { isByteStream } from "../shared/sink";
import { type EpochsDescription, filesOf, frameOf, type Layout, sidecarOf } from "./layouts";

/** The samples of a file that is being written, as one array [N, C, T]; `at` is an index into it. */
export interface EpochSink {
  /** Adds samples after the last ones. The array may be used again once this resolves. */
  append(data: Samples, call?: CallOptions): Promise<void>;
  /** The same, and quicker, for an array that no caller holds. */
  appendOwn(data: Samples): Promise<void>;
  write(data: Float32Array, at: number): Promise<void>;
  read(data: Float32Array, at: number): Promise<void>;
}

/**
 * Writes a file of epochs, which appears whole or not at all, and gives its description. `produce` hands the samples
 * to the sink, and returns whatever turned out other than `expected`, such as the shape, onsets and warnings. The
 * bytes don't depend on `expected`: if the header's length changes, the samples are moved once within the file.
 */
export async function writeEpochFile(
  caller: string,
  layout: Layout,
  expected: EpochsDescription,
  target: Target,
  { signal }: CallOptions,
  produce: (sink: EpochSink) => Promise<Partial<EpochsDescription> | undefined>,
): Promise<EpochsDescription> {
  const guess = await frameOf(caller, layout, expected, { signal });
  let epochs = expected;
  const fill = async ([file, sidecar]: Positioned[]): Promise<void> => {
    let length = 0;
    const claim = (data: Samples, at: number): number => {
      length = Math.max(length, at + data.length);
      return guess.samplesAt + 4 * at;
    };
    const changes = await produce({
      append: (data, call) => writeSamples(data, file, claim(data, length), { ...call, signal }),
      appendOwn: (data) => writeOwnSamples(data, file, claim(data, length), { signal }),
      write: (data, at) => file.write(data, claim(data, at)),
      read: (data, at) => file.read(data, guess.samplesAt + 4 * at),
    });
    epochs = { ...expected, ...changes };
    const frame = changes ? await frameOf(caller, layout, epochs, { signal }) : guess;
    if (4 * length !== frame.sampleBytes || epochs.onsets.length !== epochs.shape[0]) {
      throw invalid(
        `${caller}: ${length} samples and ${epochs.onsets.length} onsets don't fit the shape [${epochs.shape}].`,
      );
    }
    await closeFrame(file, frame, guess.samplesAt, { signal });
    await sidecar?.write(sidecarOf(epochs), 0);
  };
  await writeAnywhere(target, fill, signal, (path) => filesOf(layout, path));
  return epochs;
}

/** Writes epochs that are all in memory, so that the header is known from the start. */
export async function writeEpochs(
  caller: string,
  layout: Exclude<Layout, "npy">,
  epochs: EpochsInput,
  output: FileOutput,
  options?: CallOptions,
): Promise<void> {
  // As released, a wrong option is named before a wrong path. A stream must be open first, so that a failure destroys it.
  if (!isByteStream(output)) parseOptions(caller, callSchema, options);
  return withOutput(caller, output, options, async (target) => {
    const call = parseOptions(caller, callSchema, options);
    const { data, chUnits, ...checked } = checkEpochs(caller, epochs);
    const frame = await frameOf(caller, layout, { ...checked, ...(epochs.chUnits && { chUnits }) }, call);
    const produce = (file: Writable): Promise<void> =>
      frame.write(file, () => writeSamples(data, file, frame.samplesAt, call));
    await writeInOrder(target, produce, call.signal);
    call.onProgress?.(1);
  });
}
