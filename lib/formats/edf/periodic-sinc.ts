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
/** The work on far blocks grows with the square of their number, and the memory with their length. */
const [BLOCKS, FEWEST_OUTPUTS, MOST_OUTPUTS] = [200, 2 ** 13, 2 ** 16];
const SHORTEST_BLOCK = 16;
/** The tables are for one part of a block, so that they stay in the cache. */
const MOST_PARTS = 32;
const READ_SAMPLES = 2 ** 17;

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

/** [count, nodes]: Lagrange's polynomials at places in a block from 0 to 1, each row times its `factor`. */
function lagrange(count: number, place: (row: number) => number, factor: (row: number) => number): Matrix {
  const table = zeros(count, NODES);
  for (let i = 0; i < count; i++) {
    // On a node, its own term outweighs the rest.
    const terms = WEIGHTS.map((weight, k) => weight / (place(i) - PLACES[k] || 1e-200));
    const scale = factor(i) / terms.reduce((sum, term) => sum + term);
    table.data.set(
      terms.map((term) => term * scale),
      i * NODES,
    );
  }
  return table;
}

/** From a part's samples to its nodes, from the nodes of all parts to the block's, and from a part's nodes to its outputs. */
interface Tables {
  gather: Matrix;
  join: Matrix;
  spread: Matrix;
}

/** The blocks for signals of `length` samples that go from `from` samples to `to`, and the tables that they share. */
export class SincBlocks {
  /** A block's samples before and after. */
  readonly inputs: number;
  readonly outputs: number;
  readonly #parts: number;
  #tables: Tables | undefined;
  readonly #couplings = new Map<number, Float64Array>();

  constructor(
    readonly length: number,
    from: number,
    to: number,
  ) {
    const wanted = Math.min(Math.max((length * to) / from / BLOCKS, FEWEST_OUTPUTS), MOST_OUTPUTS);
    // The signs and the sine repeat after this many samples.
    const cycle = (2 * from) / gcd(from, to);
    let inputs = cycle;
    while (inputs < SHORTEST_BLOCK || (2 * inputs * to) / from <= wanted) inputs *= 2;
    this.#parts = Math.min(inputs / cycle, MOST_PARTS);
    this.inputs = inputs;
    this.outputs = (inputs * to) / from;
  }

  /** Whether the signal has enough blocks, and a block's tables are small. */
  get fits(): boolean {
    return this.length >= 5 * this.inputs && this.outputs <= 4 * MOST_OUTPUTS;
  }

  /** [blocks, nodes]: the weights of whole blocks of samples. */
  async weigh(data: Float64Array, call: CallOptions): Promise<Float64Array> {
    const { gather, join } = this.#tabulate();
    const count = data.length / this.inputs;
    const ofParts = await multiply({ data, shape: [count * this.#parts, gather.shape[0]] }, gather, call);
    return (await multiply({ data: ofParts.data, shape: [count, join.shape[0]] }, join, call)).data;
  }

  /** For each output of a block, the sine times the polynomial that has `values` at the nodes. */
  async spread(values: Float64Array, { call, room }: Work): Promise<Float64Array> {
    const { join, spread } = this.#tabulate();
    const { data } = await multiply(join, { data: values, shape: [NODES, 1] }, call);
    const a = { data, rows: this.#parts, columns: NODES };
    const b = { data: spread.data, rows: spread.shape[0], columns: NODES, transposed: true };
    const out = room(this.outputs);
    await runJob("multiplyMatrices", { a, b, out }, call, out.length);
    return out;
  }

  #tabulate(): Tables {
    const parts = this.#parts;
    const [inputs, outputs] = [this.inputs / parts, this.outputs / parts];
    const node = (i: number): number => (Math.floor(i / NODES) + PLACES[i % NODES]) / parts;
    const sine = (i: number): number => Math.sin((Math.PI * ((i * inputs) % (2 * outputs))) / outputs);
    this.#tables ??= {
      gather: lagrange(inputs, (i) => i / inputs, signOf),
      join: lagrange(parts * NODES, node, () => 1),
      spread: lagrange(outputs, (i) => i / outputs, sine),
    };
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
    const values = new Float64Array(NODES);
    for (let at = origin - inputs; at < end; ) {
      const place = (at + length) % length;
      const isNear = at < origin + 2 * inputs;
      const count = isNear ? inputs : Math.min(inputs - (place % inputs), length - place, end - at);
      // The nodes of a short stretch must not reach into the near blocks of the next period.
      const lead = Math.max(at + inputs - end, 0);
      const kept = count === inputs && place % inputs === 0 ? this.#whole[place / inputs] : undefined;
      blocks.addTo(values, kept ?? (await this.#weigh(place, count, lead, work)), at - lead - origin);
      at += count;
    }
    const near = await this.#around((origin - inputs + length) % length, 3 * inputs, work);
    const out = await upsample(near, 3 * outputs, work, outputs, outputs);
    return added(out, await blocks.spread(values, work));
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
    const { inputs, length } = this.blocks;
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
      const product = await this.blocks.weigh(data, work.call);
      for (let i = 0; i < count; i++) weights.push(product.subarray(i * NODES, (i + 1) * NODES));
    }
    return weights;
  }

  /** Of a block that has `count` samples from `start` on, after `lead` zeros. */
  async #weigh(start: number, count: number, lead: number, work: Work): Promise<Float64Array> {
    const key = `${start} ${count} ${lead}`;
    const known = this.#others.get(key);
    if (known) return known;
    const block = new Float64Array(this.blocks.inputs);
    block.set(await this.#around(start, count, work), lead);
    const data = await this.blocks.weigh(block, work.call);
    this.#others.set(key, data);
    return data;
  }
}
