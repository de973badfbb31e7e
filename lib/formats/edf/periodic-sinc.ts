// FFT upsampling of a long signal, a block at a time and in little memory, whatever its length's prime factors.
//
// The transform of a whole signal x of N samples gives y(t) = sin(πt) Σ (-1)^n x[n] k_N(t - n), where k_N(u) is
// cot(πu / N) / N for an even N, and 1 / (N sin(πu / N)) for an odd one. A transform of one block and its two neighbours
// gives the same sum over those 3 blocks, with k_3B. What is missing is sin(πt) times a function with no pole within a
// block's length, so its values at a few Chebyshev nodes tell it to rounding. For the same reason a block's samples
// count only through their weights on those nodes (Fong and Darve 2009, "The black-box fast multipole method").

import { range } from "../../model/channels";
import type { CallOptions } from "../../model/options";
import type { Matrix } from "../../model/types";
import { runJob } from "../../native/jobs";
import { multiply, zeros } from "../../native/matrix";
import { plainRows } from "../../native/rows";

/** The error falls by 5.8 with each. */
const NODES = 20;
const ANGLES = range(NODES).map((k) => (Math.PI * (k + 0.5)) / NODES);
/** From 0 to 1, and their weights in the barycentric formula. */
const PLACES = ANGLES.map((angle) => (1 - Math.cos(angle)) / 2);
const WEIGHTS = ANGLES.map((angle, k) => signOf(k) * Math.sin(angle));
/** The work on far blocks grows with the square of their number, and the tables with their length. */
const [BLOCKS, FEWEST_OUTPUTS, MOST_OUTPUTS] = [200, 2 ** 13, 2 ** 16];
const SHORTEST_BLOCK = 16;
const READ_SAMPLES = 2 ** 18;

/** A call, and memory that lasts as long as it. Fresh arrays for each block would wait for the collector by the hundred. */
export interface Work {
  call: CallOptions;
  room(length: number): Float64Array;
}

/** Samples [start, start + length) of the signal. */
export type ReadSignal = (start: number, length: number, work: Work) => Promise<Float64Array>;

function signOf(n: number): number {
  return n % 2 === 0 ? 1 : -1;
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

function added(sum: Float64Array, terms: Float64Array): Float64Array {
  for (let i = 0; i < sum.length; i++) sum[i] += terms[i];
  return sum;
}

function kernel(u: number, period: number): number {
  const angle = (Math.PI * u) / period;
  return 1 / (period * (period % 2 === 0 ? Math.tan(angle) : Math.sin(angle)));
}

/** MNE-Python's FFT resampling without padding, to `length` samples, of which `count` are kept from `skip` on. */
export async function upsample(
  data: Float64Array,
  length: number,
  { call, room }: Work,
  skip: number = 0,
  count: number = length,
): Promise<Float64Array> {
  const out = room(count);
  const lengths = { paddedLength: data.length, resampledLength: length, outputLength: count };
  const stage = { kind: "fft", pad: "reflect_limited", padBefore: 0, skip, ...lengths };
  const input = { data, times: data.length, rows: plainRows([0]) };
  const segments = [{ start: 0, length: data.length, stages: [stage], outStart: 0 }];
  const args = { input, filters: [], segments, out, outRows: input.rows.stored, outTimes: count };
  await runJob("transformRows", { ...args, fresh: false }, call);
  return out;
}

/** Lagrange's polynomials at `count` even steps over a block, each step times `factor`: [steps, nodes], or transposed. */
function lagrange(count: number, factor: (step: number) => number, isTransposed: boolean): Matrix {
  const table = isTransposed ? zeros(NODES, count) : zeros(count, NODES);
  const [across, down] = isTransposed ? [count, 1] : [1, NODES];
  const terms = new Float64Array(NODES);
  for (let i = 0; i < count; i++) {
    let sum = 0;
    for (let k = 0; k < NODES; k++) {
      terms[k] = WEIGHTS[k] / (i / count - PLACES[k]);
      sum += terms[k];
    }
    const scale = factor(i) / sum;
    for (let k = 0; k < NODES; k++) table.data[i * down + k * across] = terms[k] * scale;
  }
  return table;
}

/** The blocks for signals of `length` samples that go from `from` samples to `to`, and the tables that they share. */
export class SincBlocks {
  /** A block's samples before and after. */
  readonly inputs: number;
  readonly outputs: number;
  #tables: { gather: Matrix; spread: Matrix } | undefined;
  readonly #couplings = new Map<number, Float64Array>();

  constructor(
    readonly length: number,
    from: number,
    to: number,
  ) {
    const wanted = Math.min(Math.max((length * to) / from / BLOCKS, FEWEST_OUTPUTS), MOST_OUTPUTS);
    let inputs = (2 * from) / gcd(from, to);
    while (inputs < SHORTEST_BLOCK || (2 * inputs * to) / from <= wanted) inputs *= 2;
    this.inputs = inputs;
    this.outputs = (inputs * to) / from;
  }

  /** Whether the signal has enough blocks, and a block's tables are small. */
  get fits(): boolean {
    return this.length >= 5 * this.inputs && this.outputs <= 4 * MOST_OUTPUTS;
  }

  get tables(): { gather: Matrix; spread: Matrix } {
    const { inputs, outputs } = this;
    const sine = (i: number): number => Math.sin((Math.PI * ((i * inputs) % (2 * outputs))) / outputs);
    this.#tables ??= { gather: lagrange(inputs, signOf, false), spread: lagrange(outputs, sine, true) };
    return this.#tables;
  }

  /** Adds to `values` what a block with these weights gives at the nodes of the block that begins `shift` before it. */
  addTo(values: Float64Array, weights: Float64Array, shift: number): void {
    const coupling = this.#couplings.get(shift) ?? this.#couple(shift);
    for (let k = 0; k < NODES; k++) {
      let sum = 0;
      for (let j = 0; j < NODES; j++) sum += coupling[k * NODES + j] * weights[j];
      values[k] += sum;
    }
  }

  #couple(shift: number): Float64Array {
    const { inputs, length } = this;
    const isNear = Math.abs(shift) <= inputs;
    // A shift by the period keeps the angle small, and an odd one turns the sign of both the kernel and the samples.
    const nearest = shift > length / 2 ? shift - length : shift;
    const coupling = new Float64Array(NODES * NODES).map((_, i) => {
      const u = inputs * (PLACES[Math.floor(i / NODES)] - PLACES[i % NODES]) - nearest;
      return u === 0 ? 0 : signOf(nearest) * (kernel(u, length) - (isNear ? kernel(u, 3 * inputs) : 0));
    });
    this.#couplings.set(shift, coupling);
    return coupling;
  }
}

/** One signal. Its first block takes a pass over all of it, of which 20 numbers a block are kept. */
export class SincSignal {
  /** The weights of the whole blocks, and of other stretches by their place. */
  #whole: Float64Array[] | undefined;
  readonly #others = new Map<string, Float64Array>();

  constructor(
    readonly blocks: SincBlocks,
    private readonly read: ReadSignal,
  ) {}

  /** The outputs of a block. Those of the last one go on past the end, into the next period. */
  async block(index: number, work: Work): Promise<Float64Array> {
    const { blocks } = this;
    const { inputs, outputs, length } = blocks;
    this.#whole ??= await this.#weighAll(work);
    const origin = index * inputs;
    const end = origin - inputs + length;
    const values = zeros(1, NODES);
    for (let at = origin - inputs; at < end; ) {
      const place = (at + length) % length;
      const isNear = at < origin + 2 * inputs;
      const count = isNear ? inputs : Math.min(inputs - (place % inputs), length - place, end - at);
      // The nodes of a short stretch must not reach into the near blocks of the next period.
      const lead = Math.max(at + inputs - end, 0);
      const kept = count === inputs && place % inputs === 0 ? this.#whole[place / inputs] : undefined;
      blocks.addTo(values.data, kept ?? (await this.#weigh(place, count, lead, work)), at - lead - origin);
      at += count;
    }
    const near = await this.#around((origin - inputs + length) % length, 3 * inputs, work);
    const out = await upsample(near, 3 * outputs, work, outputs, outputs);
    const rest = work.room(outputs);
    const [a, b] = [values, blocks.tables.spread].map(({ data, shape }) => ({
      data,
      rows: shape[0],
      columns: shape[1],
    }));
    await runJob("multiplyMatrices", { a, b, out: rest }, work.call, outputs);
    return added(out, rest);
  }

  /** A stretch that may go round the end. */
  async #around(start: number, count: number, work: Work): Promise<Float64Array> {
    const head = await this.read(start, Math.min(count, this.blocks.length - start), work);
    if (head.length === count) return head;
    const joined = new Float64Array(count);
    joined.set(head);
    joined.set(await this.read(0, count - head.length, work), head.length);
    return joined;
  }

  async #weighAll(work: Work): Promise<Float64Array[]> {
    const { inputs, length, tables } = this.blocks;
    const [total, step] = [Math.floor(length / inputs), Math.ceil(READ_SAMPLES / inputs)];
    const weights: Float64Array[] = [];
    let shared = new Float64Array(0);
    const room = (size: number): Float64Array => {
      if (shared.length < size) shared = new Float64Array(size);
      return shared.subarray(0, size);
    };
    for (let first = 0; first < total; first += step) {
      const count = Math.min(step, total - first);
      const data = await this.read(first * inputs, count * inputs, { ...work, room });
      const product = await multiply({ data, shape: [count, inputs] }, tables.gather, work.call);
      for (let i = 0; i < count; i++) weights.push(product.data.subarray(i * NODES, (i + 1) * NODES));
    }
    return weights;
  }

  /** Of a block that has `count` samples from `start` on, after `lead` zeros. */
  async #weigh(start: number, count: number, lead: number, work: Work): Promise<Float64Array> {
    const key = `${start} ${count} ${lead}`;
    const known = this.#others.get(key);
    if (known) return known;
    const block = zeros(1, this.blocks.inputs);
    block.data.set(await this.#around(start, count, work), lead);
    const { data } = await multiply(block, this.blocks.tables.gather, work.call);
    this.#others.set(key, data);
    return data;
  }
}
