const PREFIXES: readonly (readonly [RegExp, number])[] = [
  [/^$/, 1],
  [/^(m|milli)$/, 1e-3],
  // The micro sign and Greek mu; then mu in Shift JIS, GB 2312 and code page 437, read as Windows-1252.
  [/^(u|micro|\u00b5|\u03bc|ƒê|¦ì|æ)$/, 1e-6],
  [/^(n|nano)$/, 1e-9],
];

/** The volts in one of `unit`, or undefined if it is no voltage. Case is ignored: nobody records megavolts. */
export function voltsPer(unit: string): number | undefined {
  if (unit === "V") return 1;
  const prefix = /^(.*?)v(olts?)?$/.exec(unit.toLowerCase().replace(/\s/g, ""))?.[1];
  return prefix === undefined ? undefined : PREFIXES.find(([pattern]) => pattern.test(prefix))?.[1];
}

/** Placeholders, a converter's steps, and voltages that are misspelled or garbled. */
const UNKNOWN =
  /^([-?._*\d]*|n\/?a|none|null|nu|unknown|unspecified|undefined|a\.?u\.?|arb.*|ad[cu].*|counts?|raw|lsb|bits?|digits?|units?|[uµμ]|micro|[^/]{0,6}v(olts?)?(rms|pp|dc|ac|\/bit)?\.?)$/;

/** Whether `unit` names some other quantity, such as bpm or mmHg. A blank or unknown unit may yet be a voltage. */
export function isOtherQuantity(unit: string): boolean {
  return voltsPer(unit) === undefined && !UNKNOWN.test(unit.toLowerCase().replace(/\s/g, ""));
}

/** The unit of a channel's samples once they are read: voltages are scaled to volts, and other quantities stay. */
export function unitWhenRead(stated: string): string {
  if (voltsPer(stated) !== undefined) return "V";
  return isOtherQuantity(stated) ? stated.trim() : "";
}
