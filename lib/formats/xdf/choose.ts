// Which stream is the recording.

import { count, show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { Stream } from "./chunks";

const MOST_LISTED = 12;

function obstacle({ format, sfreq, samples, nChan }: Stream): string | undefined {
  if (format === "string") return "holds text";
  if (samples * nChan === 0) return "is empty";
  return sfreq === 0 ? "has no regular rate" : undefined;
}

function list(streams: readonly Stream[]): string {
  const lines = streams.slice(0, MOST_LISTED).map((stream, i) => {
    const what = obstacle(stream) ?? `has ${count(stream.nChan)} ch at ${stream.sfreq} Hz`;
    return `${i}: ${show(stream.name)} of type ${show(stream.type)} ${what}`;
  });
  return `Its streams are ${lines.join("; ")}${streams.length > MOST_LISTED ? "; and more" : ""}.`;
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

export function chooseStream(
  file: FileBytes,
  streams: readonly Stream[],
  wanted: string | number | undefined,
  warnings: Warning[],
): Stream {
  const named = wanted === undefined ? streams : matching(streams, wanted);
  const usable = named.filter((stream) => !obstacle(stream));
  if (usable.length === 0) {
    if (wanted === undefined)
      throw file.error(`no stream has numbers at a regular rate. ${list(streams)}`, "EXG_UNSUPPORTED");
    const fault = named[0] ? `${obstacle(named[0])}, so it is no recording` : "is not in the file";
    throw file.error(`the stream ${show(wanted)} ${fault}. ${list(streams)}`, "EXG_INVALID_ARGUMENT");
  }
  const eeg = usable.filter(({ type }) => type.toLowerCase() === "eeg");
  const candidates = eeg.length > 0 ? eeg : usable;
  const chosen = candidates.reduce((a, b) => (b.samples * b.nChan > a.samples * a.nChan ? b : a));
  if (candidates.length > 1) {
    const others = showList(candidates.filter((stream) => stream !== chosen).map(({ name }) => name));
    const message = `The largest stream, ${show(chosen.name)}, was read, and not ${others}. Choose with the option stream.`;
    warnings.push({ code: "STREAM_ASSUMED", message });
  }
  return chosen;
}
