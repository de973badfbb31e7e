// Just enough complex arithmetic for poles and zeros.

export type Complex = readonly [re: number, im: number];

export const real = (re: number): Complex => [re, 0];
export const add = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const subtract = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];
export const scale = (a: Complex, factor: number): Complex => [a[0] * factor, a[1] * factor];
export const multiply = (a: Complex, b: Complex): Complex => [
  a[0] * b[0] - a[1] * b[1],
  a[0] * b[1] + a[1] * b[0],
];
export const magnitude = (a: Complex): number => Math.hypot(a[0], a[1]);

export function divide(a: Complex, b: Complex): Complex {
  const norm = b[0] * b[0] + b[1] * b[1];
  return [(a[0] * b[0] + a[1] * b[1]) / norm, (a[1] * b[0] - a[0] * b[1]) / norm];
}

export function squareRoot(a: Complex): Complex {
  const larger = Math.sqrt((magnitude(a) + Math.abs(a[0])) / 2);
  if (larger === 0) return real(0);
  const smaller = a[1] / (2 * larger);
  return a[0] >= 0 ? [larger, smaller] : [smaller, larger];
}
