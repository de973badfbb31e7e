// Checks of the values that source localisation takes.

import * as z from "zod/mini";
import { CHANNEL_TYPES } from "../model/channels";
import { invalid } from "../model/errors";
import { names, oneOf, parseArgument } from "../model/options";
import { checkTensor } from "../model/recording";
import type { Covariance, Forward } from "../model/source-models";
import { show } from "../model/text";
import { asFloat64, type Matrix } from "../native/matrix";
import { checkAllFinite } from "../native/non-finite";

export const orientation = oneOf("fixed", "free");
export type Orientation = Forward["orientation"];

export function axesOf(kind: Orientation): number {
  return kind === "free" ? 3 : 1;
}

/** A [count, 3] tensor of finite numbers, as float64. */
export function checkPoints(caller: string, name: string, value: unknown, count?: number): Matrix {
  const points = checkTensor(caller, name, value, ["points", "3"]);
  if (points.shape[1] !== 3 || points.shape[0] !== (count ?? Math.max(points.shape[0], 1))) {
    throw invalid(
      `${caller}: the shape of ${name} must be [${count ?? "1 or more"}, 3]; got ${show(points.shape)}.`,
    );
  }
  checkAllFinite(caller, name, points);
  return asFloat64(points);
}

/** As `checkPoints`, each scaled to length 1. */
export function checkNormals(caller: string, value: unknown, count: number): Matrix {
  const { data, shape } = checkPoints(caller, "normals", value, count);
  const units = new Float64Array(data.length);
  for (let i = 0; i < data.length; i += 3) {
    const length = Math.sqrt(data[i] ** 2 + data[i + 1] ** 2 + data[i + 2] ** 2);
    if (length === 0) throw invalid(`${caller}: the normal of source ${i / 3} has no length.`);
    for (let axis = i; axis < i + 3; axis++) units[axis] = data[axis] / length;
  }
  return { data: units, shape };
}

export function checkNameList(
  caller: string,
  name: string,
  value: unknown,
  count: number,
): string[] | undefined {
  if (value === undefined) return undefined;
  const list = [...parseArgument(caller, name, names, value)];
  if (list.length !== count)
    throw invalid(`${caller}: ${name} has ${list.length} entries for ${count} channels.`);
  return list;
}

const anObject = z.custom<Record<string, unknown>>(
  (value) => typeof value === "object" && value !== null,
  "an object",
);

/** Everything but the gain's values, which the native code that reads them checks. */
export function checkForward(caller: string, value: unknown): Forward & { nSources: number } {
  const given = parseArgument(caller, "the forward model", anObject, value);
  const gain = asFloat64(checkTensor(caller, "the gain", given.gain, ["channels", "sources"]));
  const kind = parseArgument(caller, "orientation", orientation, given.orientation);
  const [nChan, columns] = gain.shape;
  const nSources = columns / axesOf(kind);
  if (gain.data.length === 0 || !Number.isInteger(nSources)) {
    throw invalid(
      `${caller}: a ${kind} gain needs channels, and ${axesOf(kind)} columns for each source; got ${show(gain.shape)}.`,
    );
  }
  const chTypes = checkNameList(caller, "chTypes", given.chTypes, nChan);
  const unknown = chTypes?.find((type) => !CHANNEL_TYPES.has(type));
  if (unknown !== undefined) throw invalid(`${caller}: ${show(unknown)} is not a channel type.`);
  return {
    gain,
    orientation: kind,
    nSources,
    positions:
      given.positions === undefined ? undefined : checkPoints(caller, "positions", given.positions, nSources),
    normals: given.normals === undefined ? undefined : checkNormals(caller, given.normals, nSources),
    chNames: checkNameList(caller, "chNames", given.chNames, nChan),
    chTypes,
  };
}

/** A square, symmetric, finite matrix with no negative variance. */
export function checkCovariance(caller: string, value: unknown, name: string = "the covariance"): Covariance {
  const matrix = asFloat64(checkTensor(caller, name, value, ["channels", "channels"]));
  const { data, shape } = matrix;
  const [size] = shape;
  if (size === 0 || shape[1] !== size)
    throw invalid(`${caller}: ${name} must be square; its shape is ${show(shape)}.`);
  checkAllFinite(caller, name, matrix);
  for (let i = 0; i < size; i++) {
    if (data[i * size + i] < 0) throw invalid(`${caller}: ${name} gives channel ${i} a negative variance.`);
    for (let j = 0; j < i; j++) {
      if (
        Math.abs(data[i * size + j] - data[j * size + i]) <=
        1e-6 * Math.sqrt(data[i * size + i] * data[j * size + j])
      )
        continue;
      throw invalid(`${caller}: ${name} is not symmetric: entries [${i}, ${j}] and [${j}, ${i}] differ.`);
    }
  }
  const { chNames, bads = [], projections } = value as Covariance;
  if (projections !== undefined) {
    const vectors = checkTensor(caller, "projections", projections, ["vectors", "channels"]);
    if (vectors.shape[1] !== size)
      throw invalid(`${caller}: projections must have ${size} columns; its shape is ${show(vectors.shape)}.`);
    checkAllFinite(caller, "projections", vectors);
  }
  return {
    ...matrix,
    projections: projections && asFloat64(projections),
    chNames: checkNameList(caller, "chNames", chNames, size),
    bads: [...parseArgument(caller, "bads", names, bads)],
  };
}
