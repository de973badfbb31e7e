// The XML of an XDF file, written again from the elements that are known to be harmless.
// The names are those of github.com/sccn/xdf/wiki: Specifications, and the meta-data of EEG.

import type { XmlElement } from "@rgrove/parse-xml";
import { checkLimit, type Limits } from "../../model/limits";
import { xmlParser } from "../shared/xml";
import { DAY_MS, PERSONAL, type Redactor } from "./redactor";

const PROLOGUE = '<?xml version="1.0"?>';
const pathsOf = (paths: string): RegExp => new RegExp(`^(${paths.trim().split(/\s+/).join("|")})$`);

const LABELS = pathsOf(`
  name type desc/channels/channel/(label|name|unit|type) desc/reference/label desc/fiducials/fiducial/label
  desc/(acquisition/)?(manufacturer|model)`);
const SETTINGS = pathsOf(`
  version channel_count nominal_srate channel_format created_at
  desc/channels/channel/(scaling_factor|impedance) desc/(channels/channel|fiducials/fiducial)/location/[XYZ]
  desc/(channels/channel/)?filtering/(lowpass|highpass|notch)/(lower|upper|center|bandwidth|order)
  desc/reference/(subtracted|common_average) desc/acquisition/(precision|compensated_lag)
  desc/synchronization/(offset_(mean|rms|median|5_centile|95_centile)|can_drop_samples)`);
const SETTING = /^([+-]?[\d.,]+(e[+-]?\d+)?|true|false|yes|no|int(8|16|32|64)|float32|double64|string)$/i;
/** Readers look these up, so they stay, empty. */
const EMPTIED = pathsOf("source_id uid session_id hostname v[46]address desc");
/** LSL's clock counts from a machine's start. A time past this one, in 2001, counts from 1970. */
const UNIX_SECONDS = 1e9;

/** A time stamp, or a difference between two clocks, without the date that it may hold. */
export function shiftStamp(seconds: number, redactor: Redactor): number {
  const size = Math.abs(seconds);
  if (!(size >= UNIX_SECONDS && size < 5 * UNIX_SECONDS)) return seconds;
  return seconds - (Math.sign(seconds) * redactor.daysFor(1000 * size) * DAY_MS) / 1000;
}

function shiftStampText(text: string, redactor: Redactor): string {
  const shifted = shiftStamp(Number(text), redactor);
  return Object.is(shifted, Number(text)) ? text : String(shifted);
}

function element(name: string, content: string): string {
  return `<${name}>${content}</${name}>`;
}

function childrenOf(parent: XmlElement): XmlElement[] {
  return parent.children.filter((node): node is XmlElement => node instanceof xmlParser().XmlElement);
}

function ownText(node: XmlElement): string {
  const texts = node.children.filter((child) => child instanceof xmlParser().XmlText);
  return texts
    .map(({ text }) => text)
    .join(" ")
    .trim();
}

function removeValue(path: string, text: string, redactor: Redactor): void {
  const field = path.split("/", 2).join("/");
  // A source's id is often its stream's name, which is harmless unless it has a serial number.
  if (/^(source_id|uid|v[46]address)$/.test(path))
    redactor.remove(field, text, /\d/.test(text) ? "id" : undefined);
  else if (/subj|patient|participant|experimenter|operator|investigator/i.test(path))
    redactor.remove(field, text, /name$/i.test(path) ? "name" : "person");
  else redactor.remove(field, text, PERSONAL.test(path) ? "text" : undefined);
}

/** Notes what a stream's header loses. The function returned writes the rest, once all headers have been seen. */
export function surveyHeader(bytes: Buffer, redactor: Redactor, limits: Limits): () => string {
  const visit = (node: XmlElement, path: string, depth: number): (() => string) => {
    checkLimit("maxNesting", depth, "anonymize: the depth of a stream's header", limits);
    const text = ownText(node);
    const isLabel = LABELS.test(path);
    const isSetting = SETTINGS.test(path) && SETTING.test(text);
    if (!isLabel && !isSetting) removeValue(path || "info", text, redactor);
    const below = (name: string): string => (path ? `${path}/${name}` : name);
    for (const [name, value] of Object.entries(node.attributes)) removeValue(below(name), value, redactor);
    const children = childrenOf(node).map((child) => visit(child, below(child.name), depth + 1));
    return () => {
      if (isLabel) {
        const escaped = redactor.label(text).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
        return element(node.name, escaped);
      }
      if (isSetting) return element(node.name, path === "created_at" ? shiftStampText(text, redactor) : text);
      const content = children.map((write) => write()).join("");
      // An empty channel still holds the place of those after it.
      const stays = content !== "" || EMPTIED.test(path) || path === "desc/channels/channel";
      return stays ? element(path ? node.name : "info", content) : "";
    };
  };
  const { root } = xmlParser().parseXml(bytes.toString().replaceAll("\0", "").trim());
  const write = visit(root as XmlElement, "", 1);
  return () => PROLOGUE + write();
}

/** The innermost elements of the file's header or of a footer, which are often cut and then no XML. */
function leavesOf(bytes: Buffer): [name: string, text: string][] {
  return [...bytes.toString().matchAll(/<([\w.-]{1,64})>([^<]*)<\//g)].map(([, name, text]) => [
    name,
    text.trim(),
  ]);
}

export function cleanFileHeader(bytes: Buffer, redactor: Redactor): string {
  let datetime = "";
  for (const [name, text] of leavesOf(bytes)) {
    const [, day, time] =
      /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?)$/.exec(text) ?? [];
    if (name === "datetime" && Number.isFinite(Date.parse(day))) {
      const shifted = new Date(redactor.shiftWithin(Date.parse(day), "XDF", 100));
      datetime = element(name, shifted.toISOString().slice(0, 10) + time);
    } else if (name !== "version") removeValue(name, text, redactor);
  }
  return PROLOGUE + element("info", element("version", "1.0") + datetime);
}

const FOOTER_NUMBERS = /^((first|last)_timestamp|sample_count|measured_srate|time|value)$/;

export function surveyFooter(bytes: Buffer, redactor: Redactor): void {
  for (const [name, text] of leavesOf(bytes))
    if (!FOOTER_NUMBERS.test(name)) removeValue(name, text, redactor);
}

/** `dropped` of the stream's samples were left out. */
export function cleanFooter(bytes: Buffer, dropped: number, redactor: Redactor): string {
  let [fields, offsets, time] = ["", "", ""];
  for (const [name, text] of leavesOf(bytes)) {
    if (!FOOTER_NUMBERS.test(name) || text === "" || !Number.isFinite(Number(text))) continue;
    const value =
      name === "sample_count" ? String(Math.max(Number(text) - dropped, 0)) : shiftStampText(text, redactor);
    if (name === "time") time = element(name, value);
    else if (name === "value") offsets += element("offset", time + element(name, value));
    else fields += element(name, value);
  }
  return PROLOGUE + element("info", fields + element("clock_offsets", offsets));
}
