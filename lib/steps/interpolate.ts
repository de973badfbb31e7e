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
import { onEachEpoch } from "./shared/each-epoch";
import { planMix } from "./shared/mix";

const CALLER = "interpolateBads";
const STIFFNESS = 4;
const REGULARISATION = 1e-5;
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
}

export const interpolateSchema = tied<InterpolateOptions>()(
  z.strictObject({
    origin: autoOr(list(z.array(finite).check(z.length(3))), "x, y and z"),
    resetBads: z._default(flag, true),
    exclude: z._default(names, []),
    ...inPlaceShape,
    ...callShape,
  }),
);

type Point = readonly number[];
const dot = (a: Point, b: Point): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

const packed = (points: readonly Point[]): Float64Array =>
  matrixOf(points.length, 3, (i, j) => points[i][j]).data;

/** The centre of the sphere that fits best in the sense of |p|² = 2 p·c + k. As in MNE, the face is left out. */
function* fitCentre(points: readonly Point[]): Work<Point> {
  const scalp = points.filter(([, y, z]) => !(z < -1e-6 && y > 1e-6));
  const terms = matrixOf(scalp.length, 4, (i, j) => (j < 3 ? 2 * scalp[i][j] : 1));
  const { inverse, rank } = yield* pseudoInverseWork(yield* multiplyWork(transposed(terms), terms), 1e-12);
  if (rank < 4)
    throw invalid(`${CALLER}: a sphere needs four electrodes that are not in one plane. Pass origin.`);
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

function* interpolationMatrix(from: readonly Point[], to: readonly Point[]): Work<Matrix> {
  const size = from.length + 1;
  const system = yield* splineRows(from, from, size);
  for (let i = 0; i < from.length; i++) system.data[i * size + i] += REGULARISATION;
  system.data.fill(1, from.length * size, size * size - 1);
  const { inverse } = yield* pseudoInverseWork(system, size * Number.EPSILON);
  const { data } = yield* multiplyWork(yield* splineRows(to, from, to.length), inverse);
  return matrixOf(to.length, from.length, (i, j) => data[i * size + j]);
}

function* planInterpolation(checked: Header, parsed: z.output<typeof interpolateSchema>): Work<Plan> {
  const { chNames, chPos, bads, warnings } = checked;
  const excluded = indicesOfNames(chNames, parsed.exclude, "exclude");
  const eeg = indicesOfTypes(checked, ["eeg"]);
  const used = eeg.filter((row) => !excluded.includes(row));
  const outRows = used.filter((row) => bads.includes(chNames[row]));
  const others = bads.filter((name) => ![...eeg, ...excluded].includes(chNames.indexOf(name)));
  if (others.length > 0)
    warnings.push({
      code: "NOT_INTERPOLATED",
      message: `Only EEG is interpolated; still bad: ${showList(others)}.`,
    });
  if (outRows.length === 0) return { header: checked, operators: [] };

  const xyz = chPos.data;
  const pointOf = (row: number): Point => [xyz[3 * row], xyz[3 * row + 1], xyz[3 * row + 2]];
  const isPlaced = (row: number): boolean =>
    pointOf(row).every(Number.isFinite) && pointOf(row).some((value) => value !== 0);
  const listed = (rows: number[]): string => showList(rows.map((row) => chNames[row]));
  const unplaced = used.filter((row) => !isPlaced(row));
  const lost = unplaced.filter((row) => outRows.includes(row));
  if (lost.length > 0)
    throw invalid(`${CALLER}: ${listed(lost)} have no position. Use setMontage first, or exclude them.`);
  if (unplaced.length > 0)
    warnings.push({
      code: "POSITIONS_MISSING",
      message: `Channels without a position were not used: ${listed(unplaced)}.`,
    });
  const rows = used.filter((row) => isPlaced(row) && !outRows.includes(row));
  if (rows.length === 0)
    throw invalid(`${CALLER}: there is no good EEG channel with a position to interpolate from.`);

  const origin =
    parsed.origin === "auto" ? yield* fitCentre(eeg.filter(isPlaced).map(pointOf)) : parsed.origin;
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
