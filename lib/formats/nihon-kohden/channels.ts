import { checkLimit } from "../../model/limits";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { ChannelInfo, OpenContext } from "../shared/format";
import { forEachLine } from "../shared/header-text";
import type { Waveforms } from "./blocks";
import { chooseEncoding } from "./text";

const FIRST_NAMES = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2".split(
  " ",
);
/** What the stored numbers 0 and 65535 stand for. */
const ELECTRODE = { unit: "uV", low: -3200, high: 3199.902 };
const DC_INPUT = { unit: "mV", low: -12002.9, high: 12002.56 };

/** The name that MNE-Python gives a code that no .21E file names. */
function defaultName(code: number): string {
  if (code < 26) return FIRST_NAMES[code];
  if (code < 37) return `X${code - 25}`;
  if (code < 42) return `NA${code - 36}`;
  if (code < 74) return `DC${String(code - 41).padStart(2, "0")}`;
  if (code < 78) return ["BN1", "BN2", "Mark1", "Mark2"][code - 74];
  if (code < 100) return `NA${code - 72}`;
  if (code < 104) return `X${code - 88}/BP${code - 99}`;
  if (code < 254) return `X${code - 88}`;
  return code === 254 ? "NA28" : "Z";
}

function isDcInput(code: number): boolean {
  return (code >= 42 && code <= 73) || code === 76 || code === 77;
}

/** The names in a .21E file, by electrode code. */
export async function readNames(
  file: FileBytes | undefined,
  context: OpenContext,
  warnings: Warning[],
): Promise<Map<number, string>> {
  const names = new Map<number, string>();
  if (!file) {
    const message =
      "The .21E file is missing, so channels have the usual names of their inputs, which may not be where the " +
      "electrodes were. Put it beside the .EEG file, or pass its bytes in the files option.";
    warnings.push({ code: "CHANNEL_NAMES_ASSUMED", message });
    return names;
  }
  checkLimit("maxHeaderBytes", file.size, `${file.name}: the size`, context.limits);
  const bytes = file.peek(0, file.size);
  const isWide = bytes.subarray(0, 4).includes(0);
  const encoding = isWide ? undefined : chooseEncoding(file.name, bytes, context.encoding, warnings);
  let isNaming = false;
  await forEachLine(file, { ...context, encoding }, (line) => {
    if (line.startsWith("[")) isNaming = /ELECTRODE|REFERENCE/.test(line);
    const entry = isNaming && /^(\d+)\s*=\s*(\S.*)$/.exec(line);
    if (entry) names.set(Number(entry[1]), entry[2]);
  });
  return names;
}

/** The range follows from the input's code, whatever it was named. */
export function describeChannels(
  { codes, sfreq }: Waveforms,
  names: ReadonlyMap<number, string>,
  context: OpenContext,
  warnings: Warning[],
): { channels: ChannelInfo[]; chTypes: string[] } {
  const inputs = codes.map((code) => ({
    label: names.get(code) ?? defaultName(code),
    ...(isDcInput(code) ? DC_INPUT : ELECTRODE),
  }));
  const typed = context.typeChannels(
    inputs.map(({ label, unit }) => ({ label, unit })),
    warnings,
  );
  const channels = inputs.map(({ label, unit, low, high }, c) => {
    const { scale } = typed[c];
    return { label, unit, sfreq, gain: ((high - low) / 65535) * scale, offset: low * scale };
  });
  // An input with a range of 12 V records no EEG.
  const chTypes = typed.map(({ type, isGiven }, c) =>
    type === "eeg" && !isGiven && isDcInput(codes[c]) ? "misc" : type,
  );
  return { channels, chTypes };
}
