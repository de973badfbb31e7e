// GDF 2 codes units as ISO/IEEE 11073 does: a base unit, plus a decimal prefix in the five low bits.

const DIMENSIONLESS = 512;
const BASES = new Map([
  [544, "%"],
  [736, "deg"],
  [2496, "Hz"],
  [3872, "mmHg"],
  [4256, "V"],
  [4288, "Ohm"],
  [6048, "°C"],
]);
const PREFIXES = new Map([
  [0, ""],
  [3, "k"],
  [18, "m"],
  [19, "u"],
  [20, "n"],
]);

/** The code decides, since the text beside it is obsolete. */
export function unitOf(code: number, text: string): string {
  const [base, prefix] = [BASES.get(code & ~31), PREFIXES.get(code & 31)];
  if (base !== undefined && prefix !== undefined) return prefix + base;
  return text || (code === 0 || code === DIMENSIONLESS ? "" : `code ${code}`);
}
