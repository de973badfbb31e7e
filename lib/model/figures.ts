// Numbers and names as the page writes them.

import { medianOf } from "./select";
import { count } from "./text";

const PREFIXES = ["f", "p", "n", "µ", "m", ""];
const MOST_NAMES = 8;
const SI_UNITS = ["V", "T", "T/m"];

export function rounded(value: number, digits: number = 3): string {
  return String(Number(value.toPrecision(digits)));
}

export function plural(n: number, noun: string, nouns: string = `${noun}s`): string {
  return `${count(n)} ${n === 1 ? noun : nouns}`;
}

export function percent(share: number): string {
  if (share > 0 && share < 1e-4) return "<0.01%";
  return share > 0.995 && share < 1 ? ">99%" : `${rounded(100 * share, 2)}%`;
}

export function shorten(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

export function quantity(value: number, unit: string): string {
  if (!Number.isFinite(value)) return "–";
  if (!SI_UNITS.includes(unit) || value === 0) return `${rounded(value)} ${unit}`.trim();
  const power = Math.min(Math.max(Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-9), -5), 0);
  return `${rounded(value / 1000 ** power)} ${PREFIXES[power + 5]}${unit}`;
}

/** A moment, as m:ss or h:mm:ss with the milliseconds that it needs. */
export function clock(time: number): string {
  const ms = Math.round(Math.abs(time) * 1000);
  const [hours, minutes, seconds] = [Math.floor(ms / 3.6e6), Math.floor(ms / 6e4) % 60, (ms % 6e4) / 1000];
  const head = hours > 0 ? `${hours}:${String(minutes).padStart(2, "0")}` : minutes;
  return `${time < 0 ? "−" : ""}${head}:${seconds < 10 ? "0" : ""}${seconds}`;
}

export function lapse(seconds: number): string {
  if (seconds < 120) return `${rounded(seconds)} s`;
  const [amount, large, small] = seconds < 3600 ? [seconds, "min", "s"] : [seconds / 60, "h", "min"];
  const whole = Math.round(amount);
  return `${Math.floor(whole / 60)} ${large}${whole % 60 > 0 ? ` ${whole % 60} ${small}` : ""}`;
}

/** The least of 1, 2 or 5 times a power of ten that reaches `value`. */
export function roundUp(value: number): number {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((step) => step * decade >= value) ?? 10);
}

/** The median of the finite values, or NaN. */
export function median(values: readonly number[]): number {
  return medianOf(new Float64Array(values.filter(Number.isFinite)));
}

/** At most `most` of the items, evenly spaced, with the first and the last. */
export function spread<T>(items: readonly T[], most: number): T[] {
  if (items.length <= most) return [...items];
  const step = (items.length - 1) / Math.max(most - 1, 1);
  return Array.from({ length: most }, (_, i) => items[Math.round(i * step)]);
}

export function groupBy<T, Key>(items: readonly T[], keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(item);
  }
  return groups;
}

export function names(all: readonly string[]): string {
  const shown = all.slice(0, MOST_NAMES).map((name) => shorten(name, 40));
  return (
    shown.join(", ") + (all.length > shown.length ? ` and ${count(all.length - shown.length)} more` : "")
  );
}
