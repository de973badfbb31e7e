import * as z from "zod/mini";
import { ExgError, invalid } from "../model/errors";
import { type CallOptions, callShape, names, parseOptions, tied } from "../model/options";
import type { OwnForward } from "../model/source-results";
import { yieldToEventLoop } from "../model/turns";
import type { Tensor } from "../model/types";
import { runJob } from "../native/jobs";
import { type Matrix, zeros } from "../native/matrix";
import { checkAllFinite } from "../native/non-finite";
import { type Electrodes, projectElectrodes } from "./electrodes";
import { axesOf, checkForward, checkNormals, checkPoints, orientation } from "./models";
import { checkSphere, type SphereModel, type SphereModelOptions } from "./sphere";
import { reference } from "./whitener";

const CALLER = "makeSphereForward";
/** Beyond this share of the scalp's radius, several shells would need over 100,000 terms. */
const LARGEST_ECCENTRICITY = 0.9995;

export interface SphereForwardOptions extends CallOptions {
  /** The head's shells. Default: brain, skull and scalp, as `sphereModel()` gives them. */
  sphere?: SphereModelOptions;
  /** "fixed" has a column for each source, along its normal; "free" has three, for x, y and z. Default: "fixed". */
  orientation?: "fixed" | "free";
  /** The gain's EEG reference. Default: "average". */
  reference?: "average" | "none";
}

const sphereForwardSchema = tied<SphereForwardOptions>()(
  z.strictObject({
    sphere: z.optional(z.custom<SphereModelOptions>()),
    orientation: z._default(orientation, "fixed"),
    reference,
    ...callShape,
  }),
);

export interface ForwardOptions {
  /** "fixed" has a column for each source; "free" has three, for x, y and z. Default: "fixed". */
  orientation?: "fixed" | "free";
  /** The sources' positions, [sources, 3] in metres in the head frame. Default: unknown. */
  positions?: Tensor;
  /** The sources' normals, [sources, 3], which are scaled to length 1. Default: unknown. */
  normals?: Tensor;
  /** Each row's channel name. Without names, channels are matched by their order. */
  chNames?: readonly string[];
  /** Each row's channel type. Default: all are EEG. */
  chTypes?: readonly string[];
}

const forwardSchema = tied<ForwardOptions>()(
  z.strictObject({
    orientation: z._default(orientation, "fixed"),
    positions: z.optional(z.custom<Tensor>()),
    normals: z.optional(z.custom<Tensor>()),
    chNames: z.optional(names),
    chTypes: z.optional(names),
  }),
);

/** A forward model from a gain made elsewhere. Float64 values are not copied. */
export function makeForward(gain: Tensor, options?: ForwardOptions): OwnForward {
  const parsed = parseOptions("makeForward", forwardSchema, options);
  const { nSources: _, ...forward } = checkForward("makeForward", { ...parsed, gain });
  checkAllFinite("makeForward", "the gain", forward.gain);
  return { ...forward, warnings: [] } as OwnForward;
}

/** The outermost source's distance from the centre, in scalp radii. Refuses sources outside the brain. */
function reachOf({ data }: Matrix, { radii, center: [x, y, z] }: SphereModel): number {
  let farthest = 0;
  let source = 0;
  let outside = 0;
  for (let i = 0; i < data.length; i += 3) {
    const distance = Math.sqrt((data[i] - x) ** 2 + (data[i + 1] - y) ** 2 + (data[i + 2] - z) ** 2);
    // A source that was put on the shell must not pass by rounding.
    if (distance >= radii[0] * (1 - 1e-12)) outside++;
    if (distance <= farthest) continue;
    farthest = distance;
    source = i / 3;
  }
  if (outside > 0) {
    throw invalid(
      `${CALLER}: ${outside} of ${data.length / 3} sources lie on or outside the inner shell, whose radius is ${radii[0]} m; ` +
        `source ${source} is ${farthest.toPrecision(4)} m from its centre. Give the source space a smaller radius and the sphere's center.`,
    );
  }
  const reach = farthest / radii[radii.length - 1];
  if (radii.length === 1 || reach <= LARGEST_ECCENTRICITY) return reach;
  throw new ExgError(
    "EXG_UNSUPPORTED",
    `${CALLER}: source ${source} lies beyond ${LARGEST_ECCENTRICITY} of the scalp's radius. Use thicker shells, or one.`,
  );
}

/** The EEG gain of concentric shells, by the exact series. Fixed sources point along their normals. */
export async function makeSphereForward(
  electrodes: Electrodes,
  sources: { positions: Tensor; normals?: Tensor },
  options?: SphereForwardOptions,
): Promise<OwnForward> {
  const parsed = parseOptions(CALLER, sphereForwardSchema, options);
  const sphere = checkSphere(CALLER, parsed.sphere);
  const { directions, chNames, warnings } = projectElectrodes(CALLER, electrodes, sphere);
  await yieldToEventLoop(parsed.signal);
  const given = checkPoints(CALLER, "the sources' positions", sources?.positions);
  const positions = { data: given.data.slice(), shape: [...given.shape] };
  const [nSources] = positions.shape;
  const isFixed = parsed.orientation === "fixed";
  if (isFixed && sources.normals === undefined)
    throw invalid(`${CALLER}: fixed sources need normals. Give them, or pass orientation: "free".`);
  await yieldToEventLoop(parsed.signal);
  const normals = sources.normals === undefined ? undefined : checkNormals(CALLER, sources.normals, nSources);
  await yieldToEventLoop(parsed.signal);
  const reach = reachOf(positions, sphere);
  await yieldToEventLoop(parsed.signal);
  const channels = directions.length / 3;
  const gain = zeros(channels, nSources * axesOf(parsed.orientation));
  const args = {
    radii: Float64Array.from(sphere.radii),
    conductivities: Float64Array.from(sphere.conductivities),
    center: Float64Array.from(sphere.center),
    channels,
    directions,
    sources: nSources,
    positions: positions.data,
    normals: isFixed ? normals?.data : undefined,
    reach,
    average: parsed.reference === "average",
    gain: gain.data,
  };
  await runJob("sphereGain", args, parsed);
  return { gain, orientation: parsed.orientation, positions, normals, chNames, warnings } as OwnForward;
}
