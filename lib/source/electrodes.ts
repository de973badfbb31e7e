import { CHANNEL_TYPES, range } from "../model/channels";
import { invalid } from "../model/errors";
import { checkTensor } from "../model/recording";
import { show, showList } from "../model/text";
import type { Tensor, Warning } from "../model/types";
import { checkNameList, checkPoints } from "./models";
import type { SphereModel } from "./sphere";

/** A recording, epochs, a file's `info` or a montage. */
export interface Placed {
  chPos?: Tensor;
  chNames?: readonly string[];
  chTypes?: readonly string[];
}

/** [channels, 3] in metres in the head frame, or something that has them as `chPos`. */
export type Electrodes = Tensor | Placed;

interface Located {
  points: number[][];
  chNames?: string[];
}

const REMEDY = "Call setMontage first, or leave those channels out.";

function locate(caller: string, value: Electrodes): Located {
  const isPlaced =
    typeof value === "object" && value !== null && ["chPos", "chNames", "sfreq"].some((key) => key in value);
  const pointAt = ({ data }: Tensor, row: number): number[] => [...data.subarray(3 * row, 3 * row + 3)];
  if (!isPlaced) {
    const tensor = checkPoints(caller, "the electrodes", value);
    return { points: range(tensor.shape[0]).map((row) => pointAt(tensor, row)) };
  }
  const given = value as Placed;
  if (given.chPos === undefined)
    throw invalid(`${caller}: the electrodes have no positions (chPos). ${REMEDY}`);
  const chPos = checkTensor(caller, "chPos", given.chPos, ["channels", "3"]);
  const [nChan, width] = chPos.shape;
  if (width !== 3)
    throw invalid(`${caller}: the shape of chPos must be [${nChan}, 3]; got ${show(chPos.shape)}.`);
  const chNames = checkNameList(caller, "chNames", given.chNames, nChan);
  const chTypes = checkNameList(caller, "chTypes", given.chTypes, nChan);
  const unknown = chTypes?.find((type) => !CHANNEL_TYPES.has(type));
  if (unknown !== undefined) throw invalid(`${caller}: ${show(unknown)} is not a channel type.`);
  const rows = range(nChan).filter((row) => !chTypes || chTypes[row] === "eeg");
  if (rows.length === 0)
    throw invalid(`${caller}: there is no EEG channel, and the sphere model is for EEG.`);
  return {
    points: rows.map((row) => pointAt(chPos, row)),
    chNames: chNames && rows.map((row) => chNames[row]),
  };
}

/** The direction of each EEG electrode from the sphere's centre, which is where it meets the scalp. */
export function projectElectrodes(
  caller: string,
  electrodes: Electrodes,
  { center, radii }: SphereModel,
): { directions: Float64Array; chNames?: string[]; warnings: Warning[] } {
  const { points, chNames } = locate(caller, electrodes);
  const where = (test: (row: number) => boolean): string[] =>
    range(points.length)
      .filter(test)
      .map((row) => chNames?.[row] ?? String(row));
  const missing = where((row) => !points[row].every(Number.isFinite) || points[row].every((v) => v === 0));
  if (missing.length > 0)
    throw invalid(`${caller}: the electrodes ${showList(missing)} have no position. ${REMEDY}`);
  const offsets = points.map((point) => point.map((value, axis) => value - center[axis]));
  const lengths = offsets.map((offset) => Math.hypot(...offset));
  const scalp = radii[radii.length - 1];
  const central = where((row) => lengths[row] < 1e-6 * scalp);
  if (central.length > 0) {
    throw invalid(
      `${caller}: the electrodes ${showList(central)} lie at the sphere's centre, so they have no place on the scalp.`,
    );
  }
  const far = where((row) => lengths[row] > 3 * scalp || lengths[row] < scalp / 3);
  const message = `Electrodes lie far from the scalp, and were projected onto it: ${showList(far)}. Positions must be in metres.`;
  return {
    directions: Float64Array.from(offsets.flatMap((offset, row) => offset.map((v) => v / lengths[row]))),
    chNames,
    warnings: far.length > 0 ? [{ code: "ELECTRODES_OFF_SCALP", message }] : [],
  };
}
