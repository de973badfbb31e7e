// What MFF's XML files say about the channels: names, gains, places and bad marks.

import { range } from "../../model/channels";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { electrode, type StoredChannel } from "./channels";
import type { Folder } from "./folder";
import { childNumber, childrenOf, childText, readElements } from "./xml";

type Point = readonly number[];

const FIDUCIALS = ["Nasion", "Left periauricular point", "Right periauricular point"];
const dot = (a: Point, b: Point): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const less = (a: Point, b: Point, times: number = 1): Point => a.map((value, i) => value - times * b[i]);
const direction = (a: Point): Point => a.map((value) => value / Math.hypot(...a));

/** MNE-Python's head frame: x runs from the left ear to the right, and y from that line through the nasion. */
function headFrame(nasion: Point, left: Point, right: Point): (point: Point) => Point {
  const x = direction(less(right, left));
  const origin = less(left, x, -dot(less(nasion, left), x));
  const y = direction(less(nasion, origin));
  const z = [x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]];
  return (point) => [x, y, z].map((axis) => dot(less(point, origin), axis));
}

/** The amplifier's gain calibration, GCAL, of each channel. */
async function readGains(
  info: FileBytes | undefined,
  nChan: number,
  context: OpenContext,
): Promise<number[]> {
  const { items, damaged } = await readElements(info, "calibration", context, (element) => element);
  const gains = range(nChan).fill(1);
  const calibration = items.find((element) => childText(element, "type") === "GCAL");
  for (const list of calibration ? childrenOf(calibration, "channels") : []) {
    for (const channel of childrenOf(list, "ch")) {
      const c = Number(channel.attributes.n) - 1;
      if (Number.isInteger(c) && c >= 0 && c < nChan) gains[c] = Number.parseFloat(channel.text);
    }
  }
  if (info && ((damaged > 0 && !calibration) || !gains.every(Number.isFinite))) {
    throw info.error("its calibration is damaged; expected a number for each channel.");
  }
  return gains;
}

export async function readElectrodes(
  folder: Folder,
  info: FileBytes | undefined,
  nChan: number,
  context: OpenContext,
  warnings: Warning[],
): Promise<StoredChannel[]> {
  const file = await folder.get("coordinates.xml");
  const { items } = await readElements(file, "sensor", context, (sensor) => ({
    name: childText(sensor, "name").replace(/^None$/, ""),
    number: childNumber(sensor, "number"),
    // 0 is an electrode, 1 the reference and 2 a landmark.
    isRecorded: childNumber(sensor, "type") < 2,
    point: ["x", "y", "z"].map((axis) => childNumber(sensor, axis) / 100),
  }));
  const [nasion, left, right] = FIDUCIALS.map((name) => items.find((sensor) => sensor.name === name)?.point);
  const place = nasion && left && right ? headFrame(nasion, left, right) : (point: Point) => point;
  const recorded = items.filter(({ isRecorded }) => isRecorded);
  const byNumber = new Map(recorded.map((sensor) => [sensor.number, sensor]));
  const channels = (await readGains(info, nChan, context)).map((gain, c): StoredChannel => {
    const sensor = recorded.length === nChan ? recorded[c] : byNumber.get(c + 1);
    const position = sensor && place(sensor.point);
    const channel = electrode(sensor?.name || `E${sensor?.number || c + 1}`, gain);
    return position?.every(Number.isFinite) ? { ...channel, position, isPlaced: true } : channel;
  });
  const unplaced = channels.filter(({ position }) => !position).length;
  if (unplaced > 0 || recorded.length !== nChan) {
    const message = `coordinates.xml ${file ? `lists ${count(recorded.length)} electrodes` : "is missing"}; of the ${count(nChan)} that are stored, ${count(unplaced)} have no position.`;
    warnings.push({ code: "MFF_INCOMPLETE", message });
  }
  return channels;
}

export async function readPhysiology(
  folder: Folder,
  info: FileBytes | undefined,
  nChan: number,
  context: OpenContext,
  warnings: Warning[],
): Promise<StoredChannel[]> {
  const { items } = await readElements(await folder.get("pnsSet.xml"), "sensor", context, (sensor) => ({
    label: childText(sensor, "name"),
    unit: childText(sensor, "unit"),
  }));
  // Some versions of Net Station end the block with a reference of zeros, which they don't list.
  const isListed = items.length === nChan || (items.length > 0 && items.length === nChan - 1);
  if (!isListed) {
    const message = `pnsSet.xml lists ${count(items.length)} sensors for ${count(nChan)} channels, which were numbered and not scaled.`;
    warnings.push({ code: "MFF_INCOMPLETE", message });
  }
  return (await readGains(info, isListed ? items.length : nChan, context)).map((factor, c) => {
    const { label, unit } = isListed ? items[c] : { label: "", unit: "" };
    const stated = /ECG|EMG|EOG/.exec(label.replace("EKG", "ECG"))?.[0].toLowerCase() ?? "bio";
    return { label: label || `PNS${c + 1}`, unit, stated, factor };
  });
}

/** The channels, counted from 0, that any segment of categories.xml marks as bad in signal file `number`. */
export async function readBads(
  categories: FileBytes | undefined,
  number: number,
  context: OpenContext,
): Promise<Set<number>> {
  const { items } = await readElements(categories, "channelStatus", context, (status) =>
    childrenOf(status, "channels")
      .filter(
        ({ attributes }) => attributes.exclusion === "badChannels" && Number(attributes.signalBin) === number,
      )
      .flatMap(({ text }) => text.match(/\d+/g) ?? []),
  );
  return new Set(items.flat().map((channel) => Number(channel) - 1));
}
