// Spherical splines (Perrin, Pernier, Bertrand and Echallier 1989), with MNE-Python's constants.

import * as z from "zod/mini";
import type { Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { SignalStep } from "../engine/signatures";
import { indicesOfNames, indicesOfTypes, range } from "../model/channels";
import { invalid } from "../model/errors";
import {
  autoOr,
  type CallOptions,
  callShape,
  finite,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  list,
  type Numbers,
  names,
  tied,
} from "../model/options";
import { showList } from "../model/text";
import { type Matrix, matrixOf, multiplyWork, pseudoInverseWork, transposed, zeros } from "../native/matrix";
import type { Work } from "../native/work";
import { countNeighbours, knownPositions, type Point, statedPositions } from "./montage/spacing";
import { onEachEpoch } from "./shared/each-epoch";
import { planMix } from "./shared/mix";

const CALLER = "interpolateBads";
const STIFFNESS = 4;
const REGULARISATION = 1e-5;
const LEAST_NEIGHBOURS = 3;
/** The careful form fits no sphere to fewer electrodes, and takes MNE's usual centre. */
export const LEAST_FOR_SPHERE = 16;
export const USUAL_CENTRE: Point = [0, 0, 0.04];
/** Of the Legendre polynomials, by degree. */
const WEIGHTS = Float64Array.from(range(51), (n) =>
  n === 0 ? 0 : (2 * n + 1) / ((n * (n + 1)) ** STIFFNESS * 4 * Math.PI),
);

export interface InterpolateOptions extends InPlaceOptions, CallOptions {
  /** The head's centre as x, y and z in metres. Default: "auto", which fits a sphere to the electrodes. */
  origin?: "auto" | readonly number[] | Numbers;
  /** Whether the interpolated channels stop being bad. Default: true. */
  resetBads?: boolean;
  /** Channels that are neither interpolated nor used. Default: none. */
  exclude?: readonly string[];
  /** Repairs only channels with enough good neighbours, and warns of the rest. Standard names need no montage. Default: false. */
  careful?: boolean;
}

export const interpolateSchema = tied<InterpolateOptions>()(
  z.strictObject({
    origin: autoOr(list(z.array(finite).check(z.length(3))), "x, y and z"),
    resetBads: z._default(flag, true),
    exclude: z._default(names, []),
    careful: z._default(flag, false),
    ...inPlaceShape,
    ...callShape,
  }),
);

const dot = (a: Point, b: Point): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

const packed = (points: readonly Point[]): Float64Array =>
  matrixOf(points.length, 3, (i, j) => points[i][j]).data;

/** The centre of the sphere that fits best in the sense of |p|² = 2 p·c + k. As in MNE, the face is left out. */
export function* fitCentre(points: readonly Point[]): Work<Point | undefined> {
  const scalp = points.filter(([, y, z]) => !(z < -1e-6 && y > 1e-6));
  const terms = matrixOf(scalp.length, 4, (i, j) => (j < 3 ? 2 * scalp[i][j] : 1));
  const { inverse, rank } = yield* pseudoInverseWork(yield* multiplyWork(transposed(terms), terms), 1e-12);
  if (rank < 4) return undefined;
  const squares = matrixOf(scalp.length, 1, (i) => dot(scalp[i], scalp[i]));
  return [
    ...(yield* multiplyWork(inverse, yield* multiplyWork(transposed(terms), squares))).data.subarray(0, 3),
  ];
}

/** Rows of the spline from each of `targets` to each of `sources`, and a last column of ones. */
function* splineRows(targets: readonly Point[], sources: readonly Point[], rows: number): Work<Matrix> {
  const width = sources.length + 1;
  const matrix = zeros(rows, width);
  const out = matrix.data.subarray(0, targets.length * width);
  const points = { targets: packed(targets), sources: packed(sources) };
  yield { name: "sphericalSpline", args: { ...points, weights: WEIGHTS, out }, size: 16 * out.length };
  return matrix;
}

export function* interpolationMatrix(from: readonly Point[], to: readonly Point[]): Work<Matrix> {
  const size = from.length + 1;
  const system = yield* splineRows(from, from, size);
  for (let i = 0; i < from.length; i++) system.data[i * size + i] += REGULARISATION;
  system.data.fill(1, from.length * size, size * size - 1);
  const { inverse } = yield* pseudoInverseWork(system, size * Number.EPSILON);
  const { data } = yield* multiplyWork(yield* splineRows(to, from, to.length), inverse);
  return matrixOf(to.length, from.length, (i, j) => data[i * size + j]);
}

function* planInterpolation(checked: Header, parsed: z.output<typeof interpolateSchema>): Work<Plan> {
  const { chNames, bads, warnings } = checked;
  const { careful } = parsed;
  const excluded = indicesOfNames(chNames, parsed.exclude, "exclude");
  const eeg = indicesOfTypes(checked, ["eeg"]);
  const used = eeg.filter((row) => !excluded.includes(row));
  const broken = used.filter((row) => bads.includes(chNames[row]));
  const listed = (rows: number[]): string => showList(rows.map((row) => chNames[row]));
  const leave = (why: string, left: readonly string[]): void => {
    if (left.length > 0)
      warnings.push({ code: "NOT_INTERPOLATED", message: `${why}; still bad: ${showList(left)}.` });
  };
  leave(
    "Only EEG is interpolated",
    bads.filter((name) => ![...eeg, ...excluded].includes(chNames.indexOf(name))),
  );
  const unchanged = { header: checked, operators: [] };
  if (broken.length === 0) return unchanged;

  const places = careful ? knownPositions(checked, eeg) : statedPositions(checked, eeg);
  const pointOf = (row: number): Point => places.get(row) as Point;
  const lost = broken.filter((row) => !places.has(row));
  if (lost.length > 0 && !careful)
    throw invalid(`${CALLER}: ${listed(lost)} have no position. Use setMontage first, or exclude them.`);
  const rows = used.filter((row) => places.has(row) && !broken.includes(row));
  const sources = rows.map(pointOf);
  const placed = broken.filter((row) => places.has(row));
  const outRows = placed.filter(
    (row) => !careful || countNeighbours(pointOf(row), sources) >= LEAST_NEIGHBOURS,
  );
  leave(
    "Interpolation needs a position",
    lost.map((row) => chNames[row]),
  );
  leave(
    `Interpolation needs ${LEAST_NEIGHBOURS} good neighbours`,
    placed.filter((row) => !outRows.includes(row)).map((row) => chNames[row]),
  );
  if (outRows.length === 0) return unchanged;
  const unplaced = used.filter((row) => !places.has(row) && !broken.includes(row));
  if (unplaced.length > 0)
    warnings.push({
      code: "POSITIONS_MISSING",
      message: `Channels without a position were not used: ${listed(unplaced)}.`,
    });
  if (rows.length === 0)
    throw invalid(`${CALLER}: there is no good EEG channel with a position to interpolate from.`);

  let origin = parsed.origin === "auto" ? undefined : parsed.origin;
  if (!careful || places.size >= LEAST_FOR_SPHERE) origin ??= yield* fitCentre([...places.values()]);
  if (careful) origin ??= USUAL_CENTRE;
  if (!origin)
    throw invalid(`${CALLER}: a sphere needs four electrodes that are not in one plane. Pass origin.`);
  const directionOf = (row: number): Point => {
    const offset = pointOf(row).map((value, axis) => value - origin[axis]);
    const length = Math.hypot(...offset);
    if (length === 0)
      throw invalid(`${CALLER}: ${listed([row])} lies at the origin. Pass the head's centre as origin.`);
    return offset.map((value) => value / length);
  };
  const matrix = yield* interpolationMatrix(rows.map(directionOf), outRows.map(directionOf));
  const left = parsed.resetBads ? bads.filter((name) => !outRows.includes(chNames.indexOf(name))) : bads;
  return planMix(CALLER, { ...checked, bads: left }, { rows, outRows, matrix });
}

/** Replaces the bad EEG channels by spherical splines through the good ones, as `raw.interpolate_bads`. */
export const interpolateBads: SignalStep<InterpolateOptions> = defineStep({
  name: "interpolateBads",
  takes: ["recording", "epochs"],
  gives: "same",
  options: interpolateSchema,
  open: onEachEpoch(planInterpolation),
});
