import { firstWhere } from "../../model/numbers";

export function quantile(sorted: readonly number[], q: number): number {
  const at = q * (sorted.length - 1);
  const below = sorted[Math.floor(at)];
  return below + (sorted[Math.ceil(at)] - below) * (at % 1);
}

/** `measure` of the sorted values within `reach` of each. */
export function rolling(
  values: readonly number[],
  reach: number,
  measure: (sorted: number[]) => number,
): number[] {
  const sorted = values.slice(0, reach).sort((a, b) => a - b);
  const placeOf = (value: number): number => firstWhere(sorted, (other) => other >= value);
  return values.map((_, i) => {
    if (i + reach < values.length) sorted.splice(placeOf(values[i + reach]), 0, values[i + reach]);
    if (i > reach) sorted.splice(placeOf(values[i - reach - 1]), 1);
    return measure(sorted);
  });
}
