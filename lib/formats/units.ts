const PREFIXES: readonly (readonly [RegExp, number])[] = [
  [/^$/, 1],
  [/^(m|milli)$/, 1e-3],
  // The micro sign and Greek mu; then mu in Shift JIS, GB 2312 and code page 437, read as Windows-1252.
  [/^(u|micro|\u00b5|\u03bc|ƒê|¦ì|æ)$/, 1e-6],
  [/^(n|nano)$/, 1e-9],
];

/** The volts in one of `unit`, or undefined if it is no voltage. Case is ignored: nobody records megavolts. */
export function voltsPer(unit: string): number | undefined {
  const prefix = /^(.*?)v(olts?)?$/.exec(unit.toLowerCase().replace(/\s/g, ""))?.[1];
  return prefix === undefined ? undefined : PREFIXES.find(([pattern]) => pattern.test(prefix))?.[1];
}
