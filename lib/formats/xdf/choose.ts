// Which stream is the recording.

import { count, show } from "../../model/text";
import type { Warning } from "../../model/types";
import { VOLTAGE_TYPES } from "../channel-types/weigh";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { isUnicorn, typeOf } from "./channels";
import type { Stream } from "./chunks";
import { isMarkerStream } from "./markers";
import { isRegular, readStamps, type Stamped } from "./stamps";

const MOST_LISTED = 12;

function obstacle({ format, samples, nChan }: Stream): string | undefined {
  if (format === "string") return "holds text";
  return samples * nChan === 0 ? "is empty" : undefined;
}

function describe(stream: Stream): string {
  if (stream.sfreq === 0) return obstacle(stream) ?? "has no regular rate";
  return obstacle(stream) ?? `has ${count(stream.nChan)} ch at ${stream.sfreq} Hz`;
}

function listed(lines: readonly string[], separator: string): string {
  return [...lines.slice(0, MOST_LISTED), ...(lines.length > MOST_LISTED ? ["and more"] : [])].join(
    separator,
  );
}

function list(streams: readonly Stream[]): string {
  const lines = streams.map(
    (each, i) => `${i}: ${show(each.name)} of type ${show(each.type)} ${describe(each)}`,
  );
  return `Its streams are ${listed(lines, "; ")}.`;
}

function matching(streams: readonly Stream[], wanted: string | number): Stream[] {
  if (typeof wanted === "number") return streams.slice(wanted, wanted + 1);
  const lower = wanted.toLowerCase();
  const found = [
    streams.filter(({ name }) => name === wanted),
    streams.filter(({ name }) => name.toLowerCase() === lower),
    streams.filter(({ type }) => type.toLowerCase() === lower),
  ];
  return found.find((some) => some.some((stream) => !obstacle(stream))) ?? found.flat();
}

const RANK = { eeg: 0, holdsEeg: 1, electrodes: 2, other: 3, markers: 4 };

function rankOf(stream: Stream): number {
  const { name, type, channels } = stream;
  if (type.toLowerCase() === "eeg") return RANK.eeg;
  if (isMarkerStream(stream)) return RANK.markers;
  const words = [type, ...channels.map((channel) => channel.type || channel.label)];
  if (isUnicorn(stream) || words.some((word) => typeOf(word) === "eeg")) return RANK.holdsEeg;
  const isElectric = words.some((word) => VOLTAGE_TYPES.has(typeOf(word) ?? ""));
  return isElectric || /^(exg|ieeg|lfp)$/i.test(type) || /E[CEKMO]G$/i.test(name)
    ? RANK.electrodes
    : RANK.other;
}

/** The likeliest first: by kind, then those that state a rate, then by size. */
function inOrder(streams: readonly Stream[]): { stream: Stream; rank: number }[] {
  const size = ({ samples, nChan }: Stream): number => samples * nChan;
  return streams
    .map((stream) => ({ stream, rank: rankOf(stream) }))
    .sort(
      (a, b) =>
        a.rank - b.rank ||
        Math.sign(b.stream.sfreq) - Math.sign(a.stream.sfreq) ||
        size(b.stream) - size(a.stream),
    );
}

/** The stream, and its stamps. Only they show whether one that states no rate has one. */
export async function chooseStream(
  file: FileBytes,
  streams: readonly Stream[],
  context: OpenContext,
  warnings: Warning[],
): Promise<[Stream, Stamped]> {
  const wanted = context.stream;
  const named = wanted === undefined ? streams : matching(streams, wanted);
  const candidates = inOrder(named.filter((stream) => !obstacle(stream)));
  for (const [i, { stream, rank }] of candidates.entries()) {
    if (stream.sfreq === 0 && rank === RANK.markers && wanted === undefined) continue;
    const stamped = await readStamps(file, stream, context);
    if (!stamped) throw file.error(`the stream ${show(stream.name)} has no whole sample.`);
    if (stream.sfreq === 0 && !context.sfreq && !isRegular(stamped.fit, stream.samples)) continue;
    const rivals = candidates
      .slice(i + 1)
      .filter((other) => other.rank === rank || (rank > RANK.eeg && other.rank < RANK.markers))
      .filter((other) => other.stream.sfreq > 0 || (stream.sfreq === 0 && other.rank === rank));
    if (rivals.length > 0) {
      const name = (each: Stream): string => `${streams.indexOf(each)} (${show(each.name)})`;
      const others = listed(
        rivals.map((other) => name(other.stream)),
        ", ",
      );
      const message = `Stream ${name(stream)} was read, and not ${others}. Choose with the option stream.`;
      warnings.push({ code: "STREAM_ASSUMED", message });
    }
    return [stream, stamped];
  }
  const remedy =
    candidates.length > 0 ? " To take a stream's samples as evenly spaced, pass stream and sfreq." : "";
  if (wanted === undefined)
    throw file.error(`no stream has numbers at a regular rate. ${list(streams)}${remedy}`, "EXG_UNSUPPORTED");
  const fault = named[0] ? `${describe(named[0])}, so it is no recording` : "is not in the file";
  throw file.error(`the stream ${show(wanted)} ${fault}. ${list(streams)}${remedy}`, "EXG_INVALID_ARGUMENT");
}
