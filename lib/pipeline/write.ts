// Writes a program's result part by part, in the layout that its kind has.

import type { Description } from "../engine/batches";
import { WIDTHS } from "../engine/execution";
import type { Program } from "../engine/program";
import type { EpochsDescription, Layout } from "../formats/epochs/layouts";
import { writeEpochFile } from "../formats/epochs/write";
import { featureFrame } from "../formats/safetensors/features";
import { closeFrame, writeOwnSamples } from "../formats/safetensors/frame";
import { rawFrame, rawLayoutLosses } from "../formats/safetensors/raw";
import type { Positioned } from "../formats/shared/atomic";
import { type Target, writeAnywhere } from "../formats/shared/output";
import { checkFeatureWidth, featureTable } from "../formats/tables/features";
import type { TableFormat } from "../formats/tables/table";
import { storeTable } from "../formats/tables/write";
import type { Features } from "../model/features";
import type { Dtype, FullRecording } from "../model/types";

export interface Destination {
  caller: string;
  target: Target;
  /** Of features, if they go into a table. */
  table?: TableFormat;
  /** Of epochs. */
  layout: Layout;
  /** Of features. Epochs and recordings are stored as float32. */
  dtype: Dtype;
  signal?: AbortSignal;
}

async function writeEpochs(
  program: Program,
  { caller, target, layout, signal }: Destination,
): Promise<Description> {
  const expected = program.planned as unknown as EpochsDescription;
  const written = await writeEpochFile(caller, layout, expected, target, { signal }, async (sink) => {
    for await (const { data } of program.parts()) await sink.appendOwn(data);
    return (await program.describe()) as unknown as EpochsDescription;
  });
  return written as unknown as Description;
}

async function fillRecording(program: Program, file: Positioned, to: Destination): Promise<Description> {
  const frame = await rawFrame(to.caller, program.planned as unknown as FullRecording, to);
  const [channels, times] = program.planned.shape;
  let start = 0;
  for await (const { data, shape } of program.parts()) {
    for (let c = 0; c < channels; c++) {
      const row = data.subarray(c * shape[1], (c + 1) * shape[1]);
      await writeOwnSamples(row, file, frame.samplesAt + WIDTHS.float32 * (c * times + start), to);
    }
    start += shape[1];
  }
  await frame.write(file);
  const described = await program.describe();
  const losses = rawLayoutLosses(described as unknown as FullRecording);
  return { ...described, warnings: [...described.warnings, ...losses] };
}

async function fillFeatures(program: Program, file: Positioned, to: Destination): Promise<Description> {
  const { samplesAt } = await featureFrame(program.planned, to.dtype, to);
  let position = samplesAt;
  for await (const { data } of program.parts()) {
    await writeOwnSamples(data, file, position, to, to.dtype);
    position += data.length * WIDTHS[to.dtype];
  }
  const described = await program.describe();
  await closeFrame(file, await featureFrame(described, to.dtype, to), samplesAt, to);
  return { ...described, warnings: described.warnings ?? [] };
}

async function writeFeatureTable(
  program: Program,
  format: TableFormat,
  to: Destination,
): Promise<Description> {
  const planned = program.planned as unknown as Features;
  checkFeatureWidth(to.caller, planned);
  const parts = program.parts() as AsyncGenerator<unknown> as AsyncGenerator<Features>;
  try {
    // A field such as `predicted` may first show in a batch.
    const first: Features | undefined = (await parts.next()).value;
    async function* batches(): AsyncGenerator<Features> {
      if (first) yield first;
      yield* parts;
    }
    const shape = first && first.dims[0] !== "epoch" ? first.shape : planned.shape;
    const table = featureTable(to.caller, { ...planned, ...first, shape }, batches(), to.dtype, {
      format,
      signal: to.signal,
    });
    await storeTable(table, format, to.target, to.signal);
  } finally {
    await parts.return(undefined);
  }
  return program.describe();
}

/** The file appears whole or not at all. Gives all about the result but its samples. */
export async function writeProgram(program: Program, to: Destination): Promise<Description> {
  if (program.kind === "epochs") return writeEpochs(program, to);
  if (to.table) return writeFeatureTable(program, to.table, to);
  const fill = program.kind === "recording" ? fillRecording : fillFeatures;
  let written = program.planned;
  const produce = async ([file]: Positioned[]): Promise<void> => {
    written = await fill(program, file, to);
  };
  await writeAnywhere(to.target, produce, to.signal);
  return written;
}
