// MNE-Python's FIR filtering and FFT resampling, written out as they are defined: over the whole padded signal.

/** In place, for a length that is a power of two. */
function fft(re: Float64Array, im: Float64Array, sign: number): void {
  const n = re.length;
  for (let i = 1, j = 0; i < n; i++) {
    let bit = n >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
  }
  for (let half = 1; half < n; half *= 2) {
    for (let k = 0; k < half; k++) {
      const [c, s] = [Math.cos((Math.PI * k) / half), sign * Math.sin((Math.PI * k) / half)];
      for (let a = k; a < n; a += 2 * half) {
        const b = a + half;
        const r = re[b] * c - im[b] * s;
        const i = re[b] * s + im[b] * c;
        re[b] = re[a] - r;
        im[b] = im[a] - i;
        re[a] += r;
        im[a] += i;
      }
    }
  }
}

type Complex = [re: Float64Array, im: Float64Array];

function convolve(a: Complex, b: Complex): Complex {
  const n = 2 ** Math.ceil(Math.log2(a[0].length + b[0].length));
  const [ar, ai, br, bi] = [...a, ...b].map((part) => {
    const padded = new Float64Array(n);
    padded.set(part);
    return padded;
  });
  fft(ar, ai, -1);
  fft(br, bi, -1);
  const re = ar.map((_, k) => (ar[k] * br[k] - ai[k] * bi[k]) / n);
  const im = ar.map((_, k) => (ar[k] * bi[k] + ai[k] * br[k]) / n);
  fft(re, im, 1);
  return [re, im];
}

/** The real part of Σ z[k] exp(2πi k m / n) for each m below n, by Bluestein's chirp. */
function sumOfTones([re, im]: Complex, n: number): Float64Array {
  const angle = (k: number): number => (Math.PI * ((k * k) % (2 * n))) / n;
  const lead = re.length - 1;
  const chirp = new Float64Array(lead + n).map((_, i) => angle(i - lead));
  const [sumRe, sumIm] = convolve(
    [
      re.map((r, k) => r * Math.cos(angle(k)) - im[k] * Math.sin(angle(k))),
      re.map((r, k) => r * Math.sin(angle(k)) + im[k] * Math.cos(angle(k))),
    ],
    [chirp.map(Math.cos), chirp.map((a) => -Math.sin(a))],
  );
  return new Float64Array(n).map(
    (_, m) => sumRe[lead + m] * Math.cos(angle(m)) - sumIm[lead + m] * Math.sin(angle(m)),
  );
}

/** Reflected through each end, for less than its length. */
function reflect(x: Float64Array, before: number, after: number): Float64Array {
  const last = x.length - 1;
  return new Float64Array(before + x.length + after).map((_, i) => {
    const t = i - before;
    return t < 0 ? 2 * x[0] - x[-t] : t > last ? 2 * x[last] - x[2 * last - t] : x[t];
  });
}

export function filterByDefinition(x: Float64Array, taps: Float64Array): Float64Array {
  const reach = (taps.length - 1) / 2;
  const real = (values: Float64Array): Complex => [values, new Float64Array(values.length)];
  return convolve(real(reflect(x, reach, reach)), real(taps))[0].slice(2 * reach, 2 * reach + x.length);
}

function roundHalfEven(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

/** With the default padding, for a signal of at least 800 samples. */
export function resampleByDefinition(x: Float64Array, ratio: number): Float64Array {
  const from = 2 ** Math.ceil(Math.log2(x.length + 200));
  const before = Math.floor((from - x.length) / 2);
  const to = roundHalfEven(ratio * from);
  const [re, im] = [reflect(x, before, from - x.length - before), new Float64Array(from)];
  fft(re, im, -1);
  const band = Math.min(from, to);
  const weight = (k: number): number => (k === 0 || (2 * k === band && to > from) ? 1 : 2) / from;
  const [keptRe, keptIm] = [re, im].map((part) =>
    part.slice(0, (band >> 1) + 1).map((v, k) => v * weight(k)),
  );
  const skip = roundHalfEven(ratio * before);
  return sumOfTones([keptRe, keptIm], to).slice(skip, skip + roundHalfEven(ratio * x.length));
}
