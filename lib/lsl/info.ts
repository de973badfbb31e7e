// A stream describes itself in the XML that an XDF file stores, so both are read alike.

import { typeChannels } from "../formats/channel-types";
import { uniqueNames } from "../formats/shared/names";
import { voltsPer } from "../formats/shared/units";
import { evidenceOf, factorsOf } from "../formats/xdf/channels";
import { parseHeader } from "../formats/xdf/header";
import { ExgError } from "../model/errors";
import type { Warning } from "../model/types";

/** What a stream tells everybody who looks for it. */
export interface StreamInfo {
  name: string;
  type: string;
  /** Names the device across restarts. It may be empty. */
  sourceId: string;
  hostname: string;
  nChan: number;
  /** The nominal rate, in Hz; 0 for an irregular stream. */
  sfreq: number;
  format: "int8" | "int16" | "int32" | "int64" | "float32" | "double64" | "string";
}

/** What a stream tells those who connect. */
export interface InletInfo extends StreamInfo {
  chNames: string[];
  chTypes: string[];
  /** As the source states them; empty where it does not. */
  units: string[];
  /** One unit of the samples in volts, triggers aside. Undefined if it is unknown or differs among channels. */
  voltsPerUnit: number | undefined;
  /** Seconds by which the source says that it stamps samples late. They are taken off its stamps. */
  delay: number;
  /** What was assumed about the channels. */
  warnings: Warning[];
}

export function describeChannels(stream: StreamInfo, xml: string): InletInfo {
  const header = parseHeader(Buffer.from(xml));
  if (!header)
    throw new ExgError("EXG_FORMAT", "The stream's description is not valid XML. Mend its source.");
  const found: Warning[] = [];
  const evidence = evidenceOf(header, found);
  // The unit only silences the warning about unscaled channels: here all are.
  const chTypes = typeChannels(evidence, { inferTypes: true, unit: "V" }, found).map(({ type }) => type);
  const labels = evidence.map(({ label }) => label);
  const units = evidence.map(({ unit }) => unit);
  const volts = factorsOf(header, chTypes).map(
    (factor, c) => factor * (voltsPer(units[c] || (evidence[c].usualUnit ?? "")) ?? Number.NaN),
  );
  const scales = new Set(volts.filter((_, c) => chTypes[c] !== "stim"));
  const voltsPerUnit = scales.size === 1 ? [...scales][0] || undefined : undefined;
  const chNames = uniqueNames(labels, found);
  return { ...stream, chNames, chTypes, units, voltsPerUnit, delay: header.delay, warnings: found };
}
