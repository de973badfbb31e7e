import { bandOf } from "../../model/channel-fields";
import { CHANNEL_TYPES } from "../../model/channels";
import { checkLimit } from "../../model/limits";
import { show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Evidence } from "../channel-types";
import type { ChannelInfo, OpenContext, OpenedFile } from "../shared/format";
import { decimal } from "../shared/header-text";
import { unitWhenRead } from "../shared/units";
import { COMMON, type Header, splitFields } from "./header";
import { NOTES } from "./notes";

/** In millimetres; MNE-Python's size for a head whose radius is given as 1. */
const IDEAL_RADIUS = 95;
const RADIANS = Math.PI / 180;

export interface Channel extends ChannelInfo {
  type: string;
  /** Whether the caller gave the type. */
  isGiven: boolean;
  /** The unit of its calibrated samples. */
  unitRead: string;
}

/** As in MNE-Python. A blank unit means microvolts here, so any other is meant, even "n/a". */
function statedType(label: string, unit: string): string | undefined {
  if (label === "STI 014") return "stim";
  return /^[^/]*v(olts?)?$/i.test(unit) ? undefined : "misc";
}

export function describeChannels(header: Header, context: OpenContext, warnings: Warning[]): Channel[] {
  const { file, sfreq } = header;
  const length = header.whole(COMMON, "NumberOfChannels");
  checkLimit("maxChannels", length, `${file.name}: the channel count`, context.limits);
  if (length === 0) throw file.error("NumberOfChannels is 0; expected at least one channel.");
  if (header.get("Channel Infos", `Ch${length + 1}`)) {
    throw file.error(`NumberOfChannels is ${length}, but [Channel Infos] lists more. Correct one of them.`);
  }
  const entries: (Evidence & { resolution: number })[] = [];
  for (let number = 1; number <= length; number++) {
    const entry = header.text("Channel Infos", `Ch${number}`);
    const [label, , step = "", stated = ""] = splitFields(entry).map((field) => field.trim());
    const resolution = decimal(step || "1");
    // A number as the unit is the second half of a resolution with a decimal comma.
    if (Number.isNaN(resolution) || (/^\d+$/.test(stated) && /^[+-]?\d+$/.test(step))) {
      const expected = "name, reference, resolution (with a decimal point) and unit";
      throw file.error(`Ch${number} is ${show(entry)}; expected ${expected}.`);
    }
    // "Â" is what is left of a micro sign that was encoded twice.
    const unit = stated.replace("Â", "") || "µV";
    const isPlaced = decimal(header.get("Coordinates", `Ch${number}`)?.split(",")[0] ?? "") > 0;
    const noted = header.get(NOTES, `Type${number}`) ?? "";
    entries.push({
      label: label || `Ch${number}`,
      unit,
      stated: CHANNEL_TYPES.has(noted) ? noted : statedType(label, unit),
      resolution,
      isPlaced,
      labelling: "free",
    });
  }
  const typed = context.typeChannels(entries, warnings);
  return entries.map(({ label, unit, resolution }, c): Channel => {
    const { type, isGiven, scale } = typed[c];
    // MNE-Python takes microsiemens to siemens. A file of ours gives back the numbers that went in.
    const isSiemens = /^[uµμ]S$/.test(unit) && header.get(NOTES, `Type${c + 1}`) === undefined;
    const gain = resolution * (isSiemens ? 1e-6 : scale);
    const unitRead = isSiemens ? "S" : unitWhenRead(typed[c].unit);
    return { label, unit, sfreq, gain, offset: 0, type, isGiven, unitRead };
  });
}

/** Positions in metres. As in MNE-Python, an EEG channel that is placed at the origin becomes `misc`. */
export function placeChannels(header: Header, channels: Channel[], warnings: Warning[]): Float64Array {
  const positions = new Float64Array(3 * channels.length);
  const unplaced: Channel[] = [];
  channels.forEach((channel, c) => {
    const entry = header.get("Coordinates", `Ch${c + 1}`);
    if (entry === undefined || channel.type !== "eeg") return;
    const fields = entry.split(",").map(decimal);
    if (fields.length !== 3 || fields.some(Number.isNaN)) {
      throw header.file.error(`Ch${c + 1} of [Coordinates] is ${show(entry)}; expected radius, theta, phi.`);
    }
    const radius = (fields[0] === 1 ? IDEAL_RADIUS : fields[0]) / 1000;
    const [theta, phi] = [fields[1] * RADIANS, fields[2] * RADIANS];
    const across = radius * Math.sin(theta);
    if (radius === 0 && !channel.isGiven) unplaced.push(channel);
    else if (radius !== 0)
      positions.set([across * Math.cos(phi), across * Math.sin(phi), radius * Math.cos(theta)], 3 * c);
  });
  if (unplaced.length > 0 && positions.some((value) => value !== 0)) {
    for (const channel of unplaced) channel.type = "misc";
    const message = `Channels without coordinates got the type misc: ${showList(unplaced.map(({ label }) => label))}.`;
    warnings.push({ code: "NO_COORDINATES", message });
  }
  return positions;
}

/** The weakest filters in the Recorder's tables. As in MNE-Python, software filters replace the amplifier's. */
export function passBand(
  header: Header,
  channels: readonly Channel[],
): Pick<OpenedFile, "highpass" | "lowpass" | "chBands"> {
  const { comment } = header;
  const [low, high] = ["Highpass", "Lowpass"].map((key) => decimal(header.get(NOTES, key) ?? ""));
  if (low >= 0 && high > 0) {
    const noted = channels.map((_, c) =>
      header
        .get(NOTES, `Band${c + 1}`)
        ?.split(",")
        .map(decimal),
    );
    const chBands = noted.map((edges) => bandOf(edges?.[0], edges?.[1]));
    return { highpass: low, lowpass: high, ...(noted.some(Boolean) && { chBands }) };
  }
  const software = comment.findIndex((line) => /^#\s+Low Cutoff/.test(line));
  const at = software >= 0 ? software : comment.findIndex((line) => /^#\s+Name\s.*Low Cutoff/.test(line));
  if (at < 0) return {};
  const rows = channels.map(({ label }, c) => {
    const row = (comment[at + 1 + c] ?? "").replace(/^\d+\s+/, "");
    if (software >= 0) return row.split(/\s+/);
    if (!row.startsWith(label)) return [];
    // After the name come the physical channel, the resolution and, in newer files, the unit.
    return row
      .slice(label.length)
      .trim()
      .split(/\s+/)
      .slice(comment[at].includes("/ Unit") ? 3 : 2);
  });
  const edges = (column: number, title: string, none: number): number[] =>
    rows.map((row) => {
      const value = decimal(row[column] ?? "");
      if (!(value > 0)) return none;
      return comment[at].includes(`${title} [s]`) ? 1 / (2 * Math.PI * value) : value;
    });
  const [lows, highs] = [edges(0, "Low Cutoff", 0), edges(1, "High Cutoff", Number.POSITIVE_INFINITY)];
  const highpass = lows.reduce((a, b) => Math.min(a, b));
  const lowpass = highs.reduce((a, b) => Math.max(a, b));
  const chBands = lows.map((edge, c) => bandOf(edge, highs[c]));
  return { highpass, lowpass: Number.isFinite(lowpass) ? lowpass : undefined, chBands };
}
