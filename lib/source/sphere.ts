import * as z from "zod/mini";
import { invalid } from "../model/errors";
import { finite, list, type Numbers, parseArgument, positive, tied } from "../model/options";
import { show } from "../model/text";

const POINT = "an array of x, y and z in metres";
const SHELLS = "an array with a positive number for each shell";
const shells = list(z.array(positive, SHELLS).check(z.minLength(1, SHELLS)));

export const center = z._default(list(z.array(finite, POINT).check(z.length(3, POINT))), [0, 0, 0.04]);

export interface SphereModelOptions {
  /** Each shell's radius in metres, from the brain out to the scalp. Default: [0.067, 0.07, 0.075]. */
  radii?: readonly number[] | Numbers;
  /** Each shell's conductivity in siemens per metre. Default: [0.33, 0.0042, 0.33]. */
  conductivities?: readonly number[] | Numbers;
  /** The centre's x, y and z, in metres in the head frame. Default: [0, 0, 0.04]. */
  center?: readonly number[] | Numbers;
}

const sphereSchema = tied<SphereModelOptions>()(
  z.strictObject({
    radii: z._default(shells, [0.067, 0.07, 0.075]),
    conductivities: z._default(shells, [0.33, 0.0042, 0.33]),
    center,
  }),
);

/** A head of concentric shells. */
export interface SphereModel {
  /** Metres, from the brain out to the scalp. */
  radii: readonly number[];
  /** Siemens per metre. */
  conductivities: readonly number[];
  /** x, y and z, in metres in the head frame. */
  center: readonly number[];
}

export function checkSphere(caller: string, value: unknown = {}): SphereModel {
  const { radii, conductivities, center } = parseArgument(caller, "the sphere model", sphereSchema, value);
  if (radii.length !== conductivities.length) {
    throw invalid(
      `${caller}: there are ${radii.length} radii and ${conductivities.length} conductivities. Give one of each for every shell.`,
    );
  }
  if (radii.some((radius, i) => i > 0 && radius <= radii[i - 1]))
    throw invalid(`${caller}: radii must grow from the inner shell out; got ${show(radii)}.`);
  return { radii: [...radii], conductivities: [...conductivities], center: [...center] };
}

/** A head of concentric shells; by default brain, skull and scalp. */
export function sphereModel(options?: SphereModelOptions): SphereModel {
  return checkSphere("sphereModel", options);
}
