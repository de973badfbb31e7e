// Digital Butterworth and Chebyshev filters: an analogue low-pass prototype, a change of band, and the bilinear
// transform (Oppenheim and Schafer, Discrete-Time Signal Processing, chapter 7).

import { range } from "../model/channels";
import { add, type Complex, divide, magnitude, multiply, real, scale, squareRoot, subtract } from "./complex";

export type Family = { ftype: "butter" } | { ftype: "cheby1"; rp: number } | { ftype: "cheby2"; rs: number };

/** Edges as fractions of the Nyquist frequency. */
export type Band =
  { kind: "low" | "high"; edges: [number] } | { kind: "pass" | "stop"; edges: [number, number] };

/** Zeros at infinity are left out. */
interface Roots {
  zeros: Complex[];
  poles: Complex[];
}

/** The prototype with its edge at 1 rad/s, and its gain at 0. */
function prototype(family: Family, order: number): Roots & { gain: number } {
  const angles = range(order).map((k) => (Math.PI * (2 * k + 1 - order)) / (2 * order));
  const ellipse = (width: number, height: number): Complex[] =>
    angles.map((a) => [-width * Math.cos(a), height * Math.sin(a)]);
  if (family.ftype === "butter") return { zeros: [], poles: ellipse(1, 1), gain: 1 };
  const ripple = Math.sqrt(10 ** ((family.ftype === "cheby1" ? family.rp : family.rs) / 10) - 1);
  const spread = Math.asinh(family.ftype === "cheby1" ? 1 / ripple : ripple) / order;
  const poles = ellipse(Math.sinh(spread), Math.cosh(spread));
  if (family.ftype === "cheby1")
    return { zeros: [], poles, gain: order % 2 === 1 ? 1 : 1 / Math.hypot(1, ripple) };
  const zeros = angles.filter((a) => a !== 0).map((a): Complex => [0, 1 / Math.sin(a)]);
  return { zeros, poles: poles.map((pole) => divide(real(1), pole)), gain: 1 };
}

/** The roots for a band with warped `edges`, and the warped frequency that the prototype's 0 goes to. */
function toBand({ zeros, poles }: Roots, kind: Band["kind"], edges: number[]): Roots & { centre: number } {
  const width = edges.length === 1 ? edges[0] : edges[1] - edges[0];
  const isInverted = kind === "high" || kind === "stop";
  const move = (root: Complex): Complex => (isInverted ? divide(real(width), root) : scale(root, width));
  const atInfinity = range(poles.length - zeros.length);
  const moved = {
    zeros: [...zeros.map(move), ...(isInverted ? atInfinity.map(() => real(0)) : [])],
    poles: poles.map(move),
  };
  if (edges.length === 1) return { ...moved, centre: isInverted ? Number.POSITIVE_INFINITY : 0 };
  // Each root r becomes the two of s² - r s + ω₁ω₂.
  const product = edges[0] * edges[1];
  const split = (root: Complex): Complex[] => {
    const half = scale(root, 0.5);
    const offset = squareRoot(subtract(multiply(half, half), real(product)));
    return [add(half, offset), subtract(half, offset)];
  };
  return {
    zeros: [...moved.zeros.flatMap(split), ...(isInverted ? [] : atInfinity.map(() => real(0)))],
    poles: moved.poles.flatMap(split),
    centre: isInverted ? 0 : Math.sqrt(product),
  };
}

/** Conjugates together, and real roots in twos; an odd one out is alone. */
function inPairs(roots: readonly Complex[]): Complex[][] {
  const isReal = (root: Complex): boolean => Math.abs(root[1]) <= 1e-14;
  const pairs = roots
    .filter((root) => !isReal(root) && root[1] > 0)
    .map(([re, im]): Complex[] => [
      [re, im],
      [re, -im],
    ]);
  const reals = roots.filter(isReal).sort((a, b) => a[0] - b[0]);
  for (let i = 0; i < reals.length; i += 2) pairs.push(reals.slice(i, i + 2));
  return pairs;
}

function coefficients([a, b = real(0)]: readonly Complex[]): number[] {
  return [1, -(a[0] + b[0]), multiply(a, b)[0]];
}

/** Rows of b0, b1, b2, 1, a1, a2 with the response of `scipy.signal.iirfilter`. */
export function designSections(family: Family, order: number, { kind, edges }: Band): number[] {
  const { gain, ...roots } = prototype(family, order);
  const analogue = toBand(
    roots,
    kind,
    edges.map((edge) => Math.tan((Math.PI * edge) / 2)),
  );
  const bilinear = (s: Complex): Complex => divide(add(real(1), s), subtract(real(1), s));
  const poles = analogue.poles.map(bilinear);
  const zeros = poles.map((_, i) => (i < analogue.zeros.length ? bilinear(analogue.zeros[i]) : real(-1)));
  const centre = Number.isFinite(analogue.centre) ? bilinear([0, analogue.centre]) : real(-1);
  const distance = (from: readonly Complex[]): number =>
    from.reduce((all, root) => all * magnitude(subtract(centre, root)), 1);

  // The sharpest poles take the nearest zeros and go last, which keeps rounding small (Jackson 1970).
  const spare = inPairs(zeros);
  const sections = inPairs(poles)
    .sort((a, b) => magnitude(b[0]) - magnitude(a[0]))
    .map((pair) => {
      const cost = (other: Complex[]): number =>
        magnitude(subtract(pair[0], other[0])) + (other.length === pair.length ? 0 : 4);
      const nearest = spare.reduce((best, other) => (cost(other) < cost(best) ? other : best));
      spare.splice(spare.indexOf(nearest), 1);
      const unitGain = distance(pair) / distance(nearest);
      return [...coefficients(nearest).map((b) => b * unitGain), ...coefficients(pair)];
    });
  return sections
    .reverse()
    .flat()
    .map((value, i) => (i < 3 ? value * gain : value));
}

/** The samples until the impulse response stays below a thousandth of its peak, counted as MNE-Python counts them. */
export function ringingLength(sections: readonly number[]): number {
  const BLOCK = 1000;
  const MOST = 100_000;
  const state = new Float64Array(sections.length / 3);
  const block = new Float64Array(BLOCK);
  let threshold = 0;
  let lastAbove = BLOCK;
  for (let start = 0; start < MOST; start += BLOCK) {
    block.fill(0)[0] = Number(start === 0);
    for (let s = 0; s < state.length; s += 2) {
      const [b0, b1, b2, , a1, a2] = sections.slice(3 * s, 3 * s + 6);
      for (let i = 0; i < BLOCK; i++) {
        const x = block[i];
        block[i] = b0 * x + state[s];
        state[s] = b1 * x - a1 * block[i] + state[s + 1];
        state[s + 1] = b2 * x - a2 * block[i];
      }
    }
    for (let i = 0; i < BLOCK; i++) threshold = Math.max(threshold, 0.001 * Math.abs(block[i]));
    const above = block.findLastIndex((value) => Math.abs(value) > threshold);
    if (above < 0) return start - BLOCK + lastAbove;
    lastAbove = above;
  }
  return MOST;
}
