// Lines up the channels of a forward model, a covariance and the data: by name where both sides have names.

import { nameFinder, range } from "../model/channels";
import { invalid } from "../model/errors";
import type { Covariance, Forward } from "../model/source-models";
import { showList } from "../model/text";
import type { Epochs, FullRecording, Warning } from "../model/types";
import { type Matrix, matrixOf } from "../native/matrix";

/** The channels that an operator works on. */
export interface Sensors {
  nChan: number;
  chNames?: string[];
}

/** The names "0", "1", ... are what a recording without names is given, so they are none. */
export function realNames(chNames: readonly string[] | undefined): string[] | undefined {
  return chNames?.some((name, i) => name !== String(i)) ? [...chNames] : undefined;
}

/** For each of `wanted`, its index in `given`. `what` names the latter in errors. */
export function matchSensors(caller: string, wanted: Sensors, given: Sensors, what: string): number[] {
  const [wantedNames, givenNames] = [realNames(wanted.chNames), realNames(given.chNames)];
  if (!wantedNames || !givenNames) {
    if (wanted.nChan === given.nChan) return range(wanted.nChan);
    throw invalid(
      `${caller}: ${what} has ${given.nChan} channels; expected ${wanted.nChan}. Give both sides chNames to match them by name.`,
    );
  }
  const found = wantedNames.map(nameFinder(givenNames));
  const missing = wantedNames.filter((_, i) => found[i] === undefined);
  if (missing.length === 0) return found as number[];
  throw invalid(
    `${caller}: ${what} lacks the channels ${showList(missing)}. It has ${showList(givenNames)}.`,
  );
}

export interface Shared extends Sensors {
  chTypes: string[];
  /** The forward model's row for each channel. */
  gainRows: number[];
  /** Each covariance, cut down to these channels. */
  covariances: Matrix[];
  /** The covariances' projection vectors, likewise. */
  projections: Float64Array[];
  warnings: Warning[];
}

/** The forward model's channels that every covariance has, and that neither they nor `exclude` call bad. */
export function shareSensors(
  caller: string,
  forward: Forward,
  covariances: readonly Covariance[],
  exclude: readonly string[],
): Shared {
  const [nChan] = forward.gain.shape;
  const allNames =
    realNames(forward.chNames) ??
    realNames(covariances.find(({ chNames, shape }) => realNames(chNames) && shape[0] === nChan)?.chNames);
  const labels = allNames ?? range(nChan).map(String);
  const find = nameFinder(labels);
  const unknown = exclude.filter((name) => find(name) === undefined);
  if (unknown.length > 0)
    throw invalid(`${caller}: exclude names ${showList(unknown)}, but the channels are ${showList(labels)}.`);
  const bad = new Set([...exclude, ...covariances.flatMap(({ bads }) => bads ?? [])].map(find));
  const rowsIn = covariances.map(({ chNames, shape }): (number | undefined)[] => {
    const given = realNames(chNames);
    return allNames && given
      ? allNames.map(nameFinder(given))
      : matchSensors(caller, { nChan }, { nChan: shape[0] }, "the covariance");
  });
  const isCovered = (row: number): boolean => rowsIn.every((rows) => rows[row] !== undefined);
  const gainRows = range(nChan).filter((row) => !bad.has(row) && isCovered(row));
  const absent = labels.filter((_, row) => !bad.has(row) && !isCovered(row));
  if (gainRows.length === 0) {
    throw invalid(
      `${caller}: no good channel of the forward model is in the covariance. The forward model has ${showList(labels)}.`,
    );
  }
  const message = `Channels that the covariance lacks were left out: ${showList(absent)}.`;
  return {
    nChan: gainRows.length,
    chNames: allNames && gainRows.map((row) => allNames[row]),
    chTypes: gainRows.map((row) => forward.chTypes?.[row] ?? "eeg"),
    gainRows,
    covariances: covariances.map(({ data, shape }, k) => {
      const rows = gainRows.map((row) => rowsIn[k][row] as number);
      return matrixOf(rows.length, rows.length, (i, j) => data[rows[i] * shape[0] + rows[j]]);
    }),
    projections: covariances.flatMap(({ projections, shape }, k) =>
      range(projections?.shape[0] ?? 0).map((v) =>
        Float64Array.from(
          gainRows,
          (row) => projections?.data[v * shape[0] + (rowsIn[k][row] as number)] ?? 0,
        ),
      ),
    ),
    warnings: absent.length > 0 ? [{ code: "CHANNELS_LEFT_OUT", message }] : [],
  };
}

/** An operator's channels, and where they lay among those of its forward model. */
export interface OperatorSensors extends Sensors {
  gainRows: number[];
  gainChannels: number;
}

/** For each channel of an operator, its row in `given`. Without names, that may also have the channels left out. */
export function rowsFor(caller: string, operator: OperatorSensors, given: Sensors, what: string): number[] {
  const isByPlace = !realNames(operator.chNames) || !realNames(given.chNames);
  return isByPlace && given.nChan === operator.gainChannels
    ? operator.gainRows
    : matchSensors(caller, operator, given, what);
}

/** The data's rows for an operator's channels, and a warning if the data calls any of them bad. */
export function dataRows(
  caller: string,
  operator: OperatorSensors,
  data: FullRecording | Epochs,
): { rows: number[]; warnings: Warning[] } {
  const { chNames } = data;
  const rows = rowsFor(caller, operator, { nChan: chNames.length, chNames }, "the data");
  const bads = rows.map((row) => chNames[row]).filter((name) => data.bads?.includes(name));
  const message = `Channels marked as bad were used: ${showList(bads)}. Exclude them from the operator, or interpolate them.`;
  return { rows, warnings: bads.length > 0 ? [{ code: "BAD_CHANNELS_USED", message }] : [] };
}
