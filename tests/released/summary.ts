// A result in a few hundred bytes. A later result may have more fields and more warnings, and no other difference.
import { expect } from "vitest";

const SPOTS = 6;
/** Of a value, or of a typical one. Rounding differs between instruction sets. */
const ROUNDING = { Float32Array: 2e-5, other: 1e-8 };

const isList = (value) => ArrayBuffer.isView(value) || Array.isArray(value);
const isLong = (value) => isList(value) && value.length > 8 && value.every((v) => typeof v === "number");
const rounded = (value) => (Number.isFinite(value) ? Number(value.toPrecision(11)) : String(value));

function typicalOf(values) {
  const sizes = Float64Array.from(values, Math.abs).filter((size) => size > 0 && size < Infinity);
  return Number((sizes.sort()[Math.floor(0.7 * sizes.length)] ?? 1).toPrecision(2));
}

/** Some values, and a weighted sum of all. Through asinh, a trigger of 5 doesn't drown the microvolts beside it. */
function numbersOf(values, typical = typicalOf(values)) {
  const { length } = values;
  let sum = 0;
  for (let i = 0; i < length; i++)
    sum += Math.sin(i * i + 1) * (Number.isFinite(values[i]) ? Math.asinh(values[i] / typical) : 1);
  const spots = Array.from({ length: SPOTS }, (_, i) => values[Math.floor((i * (length - 1)) / (SPOTS - 1))]);
  return { length, typical, sum: rounded(sum / Math.sqrt(length)), spots: spots.map(rounded) };
}

export function summaryOf(value, key) {
  if (key === "warnings" && Array.isArray(value)) return value.map(({ code }) => code);
  if (isLong(value)) return { type: value.constructor.name, ...numbersOf(value) };
  if (ArrayBuffer.isView(value)) return { type: value.constructor.name, spots: Array.from(value, rounded) };
  if (Array.isArray(value)) return value.map((item) => summaryOf(item));
  if (typeof value === "number") return rounded(value);
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, summaryOf(item, name)]));
}

function expectNumber(actual, released, allowed, at) {
  if (typeof released === "string") expect(String(actual), at).toBe(released);
  else
    expect(Math.abs(actual - released), `${at} is ${actual}, was ${released}`).toBeLessThanOrEqual(allowed);
}

function expectNumbers(actual, { type, spots, length = spots.length, typical = 0, sum }, at) {
  expect([actual?.constructor.name, actual?.length], at).toEqual([type, length]);
  const rounding = ROUNDING[type] ?? ROUNDING.other;
  const found = sum === undefined ? { spots: actual } : numbersOf(actual, typical);
  for (const [i, spot] of spots.entries())
    expectNumber(found.spots[i], spot, rounding * Math.max(Math.abs(spot), typical), `${at}, spot ${i},`);
  if (sum !== undefined) expectNumber(found.sum, sum, rounding, `${at}, the weighted sum,`);
}

export function expectReleased(actual, released, at = "result") {
  if (Array.isArray(released) && at.endsWith(".warnings")) {
    expect(summaryOf(actual, "warnings"), at).toEqual(expect.arrayContaining(released));
  } else if (typeof released === "number") {
    expect(actual, at).toBeTypeOf("number");
    expectNumber(actual, released, ROUNDING.other * Math.abs(released), at);
  } else if (typeof released !== "object" || released === null) {
    expect(summaryOf(actual), at).toBe(released);
  } else if (released.spots) {
    expectNumbers(actual, released, at);
  } else {
    if (Array.isArray(released)) expect(actual, at).toHaveLength(released.length);
    else expect(actual, at).toBeInstanceOf(Object);
    for (const [key, item] of Object.entries(released)) expectReleased(actual[key], item, `${at}.${key}`);
  }
}
