import * as z from "zod/mini";
import { invalid } from "../core/errors";
import { finite, list, parseArgument, positive } from "../core/options";
import { show } from "../core/text";

const POINT = "an array of x, y and z in metres";
const SHELLS = "an array with a positive number for each shell";
const shells = list(z.array(positive, SHELLS).check(z.minLength(1, SHELLS)));

export const center = z._default(list(z.array(finite, POINT).check(z.length(3, POINT))), [0, 0, 0.04]);

const sphereSchema = z.strictObject({
  /** Metres, from the brain out to the scalp. */
  radii: z._default(shells, [0.067, 0.07, 0.075]),
  /** Siemens per metre. */
  conductivities: z._default(shells, [0.33, 0.0042, 0.33]),
  center,
});
export type SphereModelOptions = z.input<typeof sphereSchema>;
export type SphereModel = z.output<typeof sphereSchema>;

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
