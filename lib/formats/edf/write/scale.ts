// The map between a channel's values and its whole numbers, which the header must spell in eight characters.

import type { SignalHeader } from "../../shared/format";

const CHARACTERS = 8;
/** How far from a channel's extremes an exactly spelled bound is looked for, in steps. */
const MOST_TRIED = 2 ** 16;

export interface Scale {
  unit: string;
  physical: readonly string[];
  digital: readonly number[];
  /** A value in SI units is its whole number × gain + offset. */
  gain: number;
  offset: number;
}

export interface Unit {
  name: string;
  /** What one of it is in SI units. */
  size: number;
}

/** The nearest number at or beyond `value`, in `direction`, that eight characters spell. */
function spell(value: number, direction: -1 | 1): string {
  const round = direction < 0 ? Math.floor : Math.ceil;
  const spellings: string[] = [];
  for (let decimals = 0; decimals < CHARACTERS - 1 && Math.abs(value) < 1e8; decimals++) {
    const whole = round(value * 10 ** decimals - direction * 1e-6) + 0;
    spellings.push((whole / 10 ** decimals).toFixed(decimals));
  }
  const power = Math.floor(Math.log10(Math.abs(value) || 1));
  for (let digits = 0; digits < CHARACTERS - 3; digits++)
    spellings.push(`${round(value / 10 ** (power - digits))}e${power - digits}`);
  const error = (text: string): number => Math.abs(Number(text) - value);
  return spellings
    .filter(({ length }) => length <= CHARACTERS)
    .reduce((best, text) => (error(text) < error(best) ? text : best));
}

function scaleOf(unit: Unit, physical: string[], digital: number[]): Scale {
  const gain = (Number(physical[1]) - Number(physical[0])) / (digital[1] - digital[0]);
  const offset = Number(physical[0]) - digital[0] * gain;
  return { unit: unit.name, physical, digital, gain: gain * unit.size, offset: offset * unit.size };
}

/** All the whole numbers of `width` bytes, spread over [low, high]. */
export function spreadOver(low: number, high: number, unit: Unit, width: number): Scale {
  const top = 2 ** (8 * width - 1);
  // A constant still needs a range; as its lowest value, it comes back exactly if it can be spelled.
  const most =
    high > low
      ? high / unit.size
      : low / unit.size + Math.max(Math.abs(low / unit.size) * 1e-3, low === 0 ? 1 : 0);
  const physical = [spell(low / unit.size, -1), spell(most, 1)];
  if (Number(physical[0]) >= Number(physical[1]))
    physical[1] = spell(Number(physical[0]) + 1e-5 * (Math.abs(most) || 1), 1);
  return scaleOf(unit, physical, [-top, top - 1]);
}

/** For samples that are not known yet: zero is exact, and round ranges give round steps. */
export function aroundZero(most: number, unit: Unit, width: number): Scale {
  const [lowest, top] = [spell(-most / unit.size, -1), width === 2 ? 32_000 : 8_000_000];
  return scaleOf(unit, [lowest, lowest.slice(1)], [-top, top]);
}

/** The ranges of another EDF file's signal, if they are ones that a strict reader takes at this width. */
export function asStated({ physical, digital }: SignalHeader, unit: Unit, width: number): Scale | undefined {
  const top = 2 ** (8 * width - 1);
  const spelled = physical.map(String);
  const isSpelled = physical[0] !== physical[1] && spelled.every((text) => /^[-\d.]{1,8}$/.test(text));
  const fits =
    digital.every(Number.isInteger) && -top <= digital[0] && digital[0] < digital[1] && digital[1] < top;
  return isSpelled && fits ? scaleOf(unit, spelled, [...digital]) : undefined;
}

export function wholeNumbers(width: number): Scale {
  const digital = [-(2 ** (8 * width - 1)), 2 ** (8 * width - 1) - 1];
  return scaleOf({ name: "", size: 1 }, digital.map(String), digital);
}

/** A scale that holds exactly the values in [low, high] that are whole steps of `grid`, if the header can spell one. */
export function onGrid(
  low: number,
  high: number,
  grid: { gain: number; offset: number },
  unit: Unit,
  width: number,
): Scale | undefined {
  const top = 2 ** (8 * width - 1);
  const [step, origin] = [Math.abs(grid.gain) / unit.size, grid.offset / unit.size];
  const [first, last] = [low, high].map((value) => Math.round((value / unit.size - origin) / step));
  const isSpelled = (whole: number): boolean => {
    const value = whole * step + origin;
    const digits = Math.max(Math.floor(Math.log10(Math.abs(value))) + 1, 1) + Number(value < 0);
    const scale = 10 ** Math.max(CHARACTERS - 1 - digits, 0);
    return (
      digits <= CHARACTERS &&
      Math.abs(Math.round(value * scale) / scale - value) <
        1e-13 * (Math.abs(value) + Math.abs(origin)) + 1e-300
    );
  };
  const search = (from: number, direction: number): number | undefined => {
    for (let i = 0; i < MOST_TRIED; i++) if (isSpelled(from + direction * i)) return from + direction * i;
    return [direction * (top - 1), direction * top].find(
      (whole) => direction * (whole - from) >= 0 && isSpelled(whole),
    );
  };
  if (!(last - first < 2 * top)) return undefined;
  const [from, to] = [search(first, -1), search(Math.max(last, first + 1), 1)];
  if (from === undefined || to === undefined || to - from >= 2 * top) return undefined;
  // Where they fit, the whole numbers are the input's own: some readers take triggers from them unscaled.
  const shift = from >= -top && to < top ? 0 : from + top;
  const physical = [from, to].map((whole) => String(Number((whole * step + origin).toFixed(CHARACTERS - 2))));
  return physical.every((text) => /^-?[\d.]+$/.test(text) && text.length <= CHARACTERS)
    ? scaleOf(unit, physical, [from - shift, to - shift])
    : undefined;
}
