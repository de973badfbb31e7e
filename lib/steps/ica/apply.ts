import * as z from "zod/mini";
import type { Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { OnRecording } from "../../engine/signatures";
import { plainChannels } from "../../model/channel-fields";
import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import {
  type CallOptions,
  callSchema,
  callShape,
  type InPlaceOptions,
  index,
  inPlaceShape,
  list,
  type Numbers,
  parseOptions,
  tied,
} from "../../model/options";
import { allocateLike } from "../../model/samples";
import type { Epochs, FullRecording, Own, Recording, Samples } from "../../model/types";
import { matrixOf, mixRows, multiplyWork } from "../../native/matrix";
import type { Work } from "../../native/work";
import { onEachEpoch } from "../shared/each-epoch";
import { planMix } from "../shared/mix";
import { centringBias, type IcaMatrices, rowsOfIca } from "./model";
import { checkInput, type IcaInput } from "./samples";

export interface ApplyIcaOptions extends InPlaceOptions, CallOptions {
  /** The indices of the components to take out. */
  exclude: readonly number[] | Numbers;
}

const applySchema = tied<ApplyIcaOptions>()(
  z.strictObject({
    exclude: list(z.array(index, "an array of component indices")),
    ...inPlaceShape,
    ...callShape,
  }),
);

/** Takes components out, as `ICA.apply`. What the fit's principal components left aside is kept. */
export function applyIca<Data extends Samples>(
  ica: IcaMatrices,
  epochs: Epochs<Data>,
  options: ApplyIcaOptions,
): Promise<Epochs<Own<Data>>>;
export function applyIca<Data extends Samples>(
  ica: IcaMatrices,
  recording: Recording<Data>,
  options: ApplyIcaOptions,
): Promise<FullRecording<Own<Data>>>;
export async function applyIca(
  ica: IcaMatrices,
  input: IcaInput,
  options: ApplyIcaOptions,
): Promise<FullRecording | Epochs> {
  const { exclude, ...call } = parseOptions("applyIca", applySchema, options);
  return takingOut(input as Recording, ica, exclude, call);
}

const takingOut: OnRecording<[ica: IcaMatrices, exclude: readonly number[], options: InPlaceOptions]> =
  defineStep({
    name: "applyIca",
    takes: ["recording", "epochs"],
    gives: "same",
    args: { ica: z.custom<IcaMatrices>(), exclude: z.custom<readonly number[]>() },
    options: z.omit(applySchema, { exclude: true }),
    open: onEachEpoch((header, { ica, exclude }) => planWithout("applyIca", header, ica, exclude)),
  });

export function* planWithout(
  caller: string,
  header: Header,
  ica: IcaMatrices,
  given: readonly number[],
): Work<Plan> {
  const rows = rowsOfIca(caller, ica, header.chNames);
  const [components, channels] = ica.unmixing.shape;
  const exclude = [...new Set(given)].sort((a, b) => a - b);
  const unknown = exclude.find((k) => k >= components);
  if (unknown !== undefined) {
    throw invalid(`${caller}: exclude has ${unknown}, but the components go from 0 to ${components - 1}.`);
  }
  if (exclude.length === 0) return { header, operators: [] };
  const maps = matrixOf(channels, exclude.length, (c, k) => -ica.mixing.data[c * components + exclude[k]]);
  const filters = matrixOf(exclude.length, channels, (k, c) => ica.unmixing.data[exclude[k] * channels + c]);
  const matrix = yield* multiplyWork(maps, filters);
  const bias = centringBias(matrix, ica.mean);
  for (let c = 0; c < channels; c++) matrix.data[c * channels + c] += 1;
  return planMix(caller, header, { rows, outRows: rows, matrix, bias });
}

/** The components' time courses as "misc" channels ICA000, ICA001 and so on, as `ICA.get_sources`. */
export function getIcaSources<Data extends Samples>(
  ica: IcaMatrices,
  epochs: Epochs<Data>,
  options?: CallOptions,
): Promise<Epochs<Own<Data>>>;
export function getIcaSources<Data extends Samples>(
  ica: IcaMatrices,
  recording: Recording<Data>,
  options?: CallOptions,
): Promise<FullRecording<Own<Data>>>;
export async function getIcaSources(
  ica: IcaMatrices,
  input: IcaInput,
  options?: CallOptions,
): Promise<FullRecording | Epochs> {
  const caller = "getIcaSources";
  const call = parseOptions(caller, callSchema, options);
  const checked = checkInput(caller, input);
  const rows = rowsOfIca(caller, ica, checked.chNames);
  const matrix = ica.unmixing;
  const [components] = matrix.shape;
  const shape = checked.shape.with(-2, components);
  const out = allocateLike(
    checked.data,
    shape.reduce((a, b) => a * b),
  );
  await mixRows({ caller, input: checked, rows, matrix, bias: centringBias(matrix, ica.mean), out }, call);
  const chNames = range(components).map((k) => `ICA${String(k).padStart(3, "0")}`);
  const { chBands: _, ...rest } = checked;
  return { ...rest, data: out, shape, ...plainChannels(chNames, "misc") };
}
