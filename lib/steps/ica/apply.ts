import * as z from "zod/mini";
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
import { matrixOf, mixRows, multiply, zeros } from "../../native/matrix";
import { mixChannels } from "../shared/mix";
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
  const caller = "applyIca";
  const parsed = parseOptions(caller, applySchema, options);
  const checked = checkInput(caller, input);
  const rows = rowsOfIca(caller, ica, checked.chNames);
  const [components, channels] = ica.unmixing.shape;
  const exclude = [...new Set(parsed.exclude)].sort((a, b) => a - b);
  const unknown = exclude.find((k) => k >= components);
  if (unknown !== undefined) {
    throw invalid(`${caller}: exclude has ${unknown}, but the components go from 0 to ${components - 1}.`);
  }
  if (exclude.length === 0)
    return mixChannels(caller, checked, { rows, outRows: [], matrix: zeros(0, channels) }, parsed);

  const maps = matrixOf(channels, exclude.length, (c, k) => -ica.mixing.data[c * components + exclude[k]]);
  const filters = matrixOf(exclude.length, channels, (k, c) => ica.unmixing.data[exclude[k] * channels + c]);
  const matrix = await multiply(maps, filters, parsed);
  const bias = centringBias(matrix, ica.mean);
  for (let c = 0; c < channels; c++) matrix.data[c * channels + c] += 1;
  return mixChannels(caller, checked, { rows, outRows: rows, matrix, bias }, parsed);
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
