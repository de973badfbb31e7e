// The XML of an XDF file. The layout is that of github.com/sccn/xdf/wiki/Specifications.

import type { XmlElement } from "@rgrove/parse-xml";
import { xmlParser } from "../shared/xml";

/** The bytes of one value; a string states its own length. */
export const WIDTHS = { int8: 1, int16: 2, int32: 4, int64: 8, float32: 4, double64: 8, string: 0 };
export type SampleFormat = keyof typeof WIDTHS;

export interface StreamHeader {
  name: string;
  type: string;
  nChan: number;
  /** 0 for an irregular stream. */
  sfreq: number;
  format: SampleFormat;
  /** Whether its source says that it leaves samples out, as cameras do. */
  dropsSamples: boolean;
  /** Seconds by which its source says that it stamps samples late. */
  delay: number;
  /** As many as the header describes, which need not be `nChan`. A stored number times `factor` is in `unit`. */
  channels: { label: string; unit: string; type: string; factor: number }[];
}

function childrenOf(parent: XmlElement | undefined, name: string): XmlElement[] {
  const children = parent?.children ?? [];
  return children.filter(
    (node): node is XmlElement => node instanceof xmlParser().XmlElement && node.name === name,
  );
}

function child(parent: XmlElement | undefined, name: string): XmlElement | undefined {
  return childrenOf(parent, name)[0];
}

function textOf(parent: XmlElement | undefined, name: string): string {
  return child(parent, name)?.text.trim() ?? "";
}

/** 0 if it is absent, and NaN if it is no number. Some writers follow their locale. */
function numberOf(parent: XmlElement | undefined, name: string): number {
  return Number(textOf(parent, name).replace(",", "."));
}

function finiteOr(value: number, usual: number): number {
  return value !== 0 && Number.isFinite(value) ? value : usual;
}

function describe(xml: string): StreamHeader {
  const info = xmlParser().parseXml(xml).root ?? undefined;
  const desc = child(info, "desc");
  const timing = child(desc, "synchronization");
  const format = textOf(info, "channel_format") as SampleFormat;
  return {
    name: textOf(info, "name"),
    type: textOf(info, "type"),
    nChan: Number(textOf(info, "channel_count") || Number.NaN),
    sfreq: numberOf(info, "nominal_srate"),
    format,
    dropsSamples: /^true$/i.test(textOf(timing, "can_drop_samples")),
    delay: finiteOr(numberOf(timing, "offset_mean"), 0),
    channels: childrenOf(child(desc, "channels"), "channel").map((channel) => ({
      label: textOf(channel, "label") || textOf(channel, "name"),
      unit: textOf(channel, "unit"),
      type: textOf(channel, "type"),
      // Some bridges state the factor beside floats that they have scaled already.
      factor: format.startsWith("int") ? finiteOr(numberOf(channel, "scaling_factor"), 1) : 1,
    })),
  };
}

/** Undefined if it is no XML, or does not say how samples are stored. */
export function parseHeader(bytes: Buffer): StreamHeader | undefined {
  let header: StreamHeader;
  try {
    header = describe(bytes.toString("utf8").replaceAll("\0", "").trim());
  } catch {
    return undefined;
  }
  const { nChan, sfreq, format } = header;
  const isSound = Number.isSafeInteger(nChan) && nChan >= 0 && Number.isFinite(sfreq) && sfreq >= 0;
  return isSound && Object.hasOwn(WIDTHS, format) ? header : undefined;
}

/** One field of the file's header or of a footer, which are often cut and then no XML. */
export function fieldOf(bytes: Buffer, name: string): string | undefined {
  return new RegExp(`<${name}>([^<]*)</`).exec(bytes.toString("latin1"))?.[1].trim();
}
