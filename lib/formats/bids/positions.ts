// electrodes.tsv and coordsystem.json: positions in metres, in the head frame.

import { show } from "../../model/text";
import type { OpenedFile } from "../shared/format";
import { joinByName } from "./channels";
import { isJsonObject, type Json, type Table } from "./tables";

type Point = number[];
type Move = (point: Point) => Point;

const METRES = new Map<unknown, number>([
  ["m", 1],
  ["cm", 1e-2],
  ["mm", 1e-3],
]);
/** x runs to the right ear and y to the nose, as in the head frame. */
const HEAD = /^(CapTrak|ElektaNeuromag|NeuromagElektaMEGIN|ChietiItab)$/i;
/** x runs to the nose and y to the left ear. */
const NOSE_FIRST = /^(CTF|4DBti|KitYokogawa|EEGLAB(-HJ)?)$/i;
const PLACED_TYPES = new Set(["eeg", "seeg", "ecog", "dbs"]);
/** In metres, how far the median scalp electrode lies from the origin: wider than from a newborn to any adult. */
const SCALP = { nearest: 0.025, farthest: 0.25 };

export interface Electrodes {
  table: Table;
  /** The content of its coordsystem.json; empty if there is none. */
  system: Json;
}

const minus = (a: Point, b: Point): Point => a.map((value, i) => value - b[i]);
const times = (a: Point, factor: number): Point => a.map((value) => value * factor);
const dot = (a: Point, b: Point): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const unit = (a: Point): Point => times(a, 1 / Math.hypot(...a));
const isPoint = (value: unknown): value is Point =>
  Array.isArray(value) && value.length === 3 && value.every(Number.isFinite);

/** The head frame's x axis runs through both ears, and its y axis through the nasion. */
function byLandmarks(system: Json, frame: string, metres: number): Move | undefined {
  for (const kind of ["AnatomicalLandmark", "Fiducials"]) {
    const marks = system[`${kind}Coordinates`];
    if (!isJsonObject(marks) || (system[`${kind}CoordinateSystem`] ?? frame) !== frame) continue;
    const points = [/^nas(ion)?$/i, /^lpa$/i, /^rpa$/i].map(
      (name) => Object.entries(marks).find(([key]) => name.test(key))?.[1],
    );
    if (!points.every(isPoint)) continue;
    const scale = METRES.get(system[`${kind}CoordinateUnits`]) ?? metres;
    const [nasion, left, right] = points.map((point) => times(point, scale));
    const x = unit(minus(right, left));
    const origin = minus(left, times(x, dot(minus(left, nasion), x)));
    const y = unit(minus(nasion, origin));
    const z = [x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]];
    if (isPoint(z)) return (point) => [x, y, z].map((axis) => dot(minus(point, origin), axis));
  }
  return undefined;
}

function toHead(system: Json, frame: string, metres: number): Move | undefined {
  if (HEAD.test(frame)) return (point) => point;
  const turn: Move = ([x, y, z]) => [0 - y, x, z];
  return byLandmarks(system, frame, metres) ?? (NOSE_FIRST.test(frame) ? turn : undefined);
}

/** Positions by channel, with the frame if it is not the head's; or why there are none. */
function locate(
  { table, system }: Electrodes,
  { chNames, chTypes }: OpenedFile,
): { points: Map<number, Point>; frame?: string } | string {
  const stored = new Map<number, Point>();
  const rows = joinByName(table, chNames);
  if (!rows.some(Boolean)) return "it names none of the channels";
  rows.forEach((row, c) => {
    const point =
      row && PLACED_TYPES.has(chTypes[c]) && ["x", "y", "z"].map((axis) => table.number(row, axis));
    if (isPoint(point) && point.some((value) => value !== 0)) stored.set(c, point);
  });
  if (stored.size === 0) return "it gives no channel an x, y and z";
  const kind = ["EEG", "iEEG"].find((prefix) => typeof system[`${prefix}CoordinateSystem`] === "string");
  if (!kind) return "no coordsystem.json states their frame";
  const [frame, units] = [String(system[`${kind}CoordinateSystem`]), system[`${kind}CoordinateUnits`]];
  const metres = METRES.get(units);
  if (metres === undefined) return `their unit is ${show(units)}; expected m, cm or mm`;
  const move = toHead(system, frame, metres);
  const points = new Map([...stored].map(([c, point]) => [c, times(point, metres)]));
  // Implanted electrodes are used with the image that they were found in.
  if (!move)
    return kind === "iEEG" ? { points, frame } : `the frame ${show(frame)} comes without NAS, LPA and RPA`;
  for (const [c, point] of points) points.set(c, move(point));
  const radii = [...points.values()].map((point) => Math.hypot(...point)).sort((a, b) => a - b);
  const radius = radii[radii.length >> 1];
  if (kind === "EEG" && !(radius >= SCALP.nearest && radius <= SCALP.farthest))
    return `in ${show(units)} they lie ${Number(radius.toPrecision(2))} m from the head's centre, so that unit is wrong`;
  return { points };
}

/** Uses the first table that leads to the head frame. Its positions replace all of the recording's electrodes'. */
export function applyPositions(candidates: readonly Electrodes[], source: OpenedFile): void {
  if (candidates.length === 0 || !source.chTypes.some((type) => PLACED_TYPES.has(type))) return;
  const results = candidates.map((electrodes) => locate(electrodes, source));
  const ranks = results.map((result): number => (typeof result === "string" ? 2 : result.frame ? 1 : 0));
  const best = ranks.indexOf(ranks.reduce((a, b) => Math.min(a, b)));
  const [result, { name }] = [results[best], candidates[best].table.file];
  const note = (message: string): void => void source.warnings.push({ code: "BIDS_POSITIONS", message });
  if (typeof result === "string") {
    note(`The positions in ${name} were not used: ${result}.`);
    return;
  }
  source.chTypes.forEach((type, c) => {
    if (PLACED_TYPES.has(type)) source.positions.set(result.points.get(c) ?? [0, 0, 0], 3 * c);
  });
  if (result.frame)
    note(`The positions from ${name} are in the frame ${show(result.frame)}, not the head's.`);
}
