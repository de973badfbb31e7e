// Mutations of bytes. Most keep the length and aim at a field, so that the file gets past its first checks.

import type { Random } from "./random";

type Mutation = (bytes: Buffer, random: Random) => Buffer;

const INTEGERS = [
  0,
  1,
  2,
  3,
  4,
  5,
  7,
  8,
  16,
  127,
  255,
  256,
  1000,
  16_384,
  32_767,
  65_535,
  65_536,
  1e5,
  1e6,
  1e7,
  1e8,
  2 ** 30,
  2 ** 31 - 1,
  -1,
  -2,
  -(2 ** 31),
];
const REALS = [
  0,
  -1,
  5e-324,
  1e-30,
  1e-6,
  1e-4,
  0.003,
  0.0137,
  0.11,
  0.7,
  1,
  151,
  255.999,
  4999,
  30_011,
  120_000,
  1e6,
  1e9,
  1e15,
  3e38,
  1e308,
  Number.NaN,
  Number.POSITIVE_INFINITY,
];
const NUMERALS = [
  ...INTEGERS,
  ...REALS,
  99_999_999,
  2 ** 32,
  2 ** 53,
  "1e99",
  "1e-99",
  "1,5",
  "-0",
  ".",
  "",
].map(String);
const TOKENS = [
  ...'\0\t\n\r "#%(),-./09:;=[\\]_a{}\x14\x15\xff',
  "# \n",
  "1,",
  "t ",
  "../",
  "__proto__",
  "edge",
  "null",
];
const LONGEST_RUN = 60_000;

function splice(bytes: Buffer, at: number, length: number, added: Uint8Array): Buffer {
  return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + length)]);
}

function overwrite(bytes: Buffer, at: number, added: Buffer): Buffer {
  const copy = Buffer.from(bytes);
  added.copy(copy, at);
  return copy;
}

/** Headers come first, so half of the places are near the start. */
function place(bytes: Buffer, random: Random): number {
  return random.below(random.oneIn(2) ? bytes.length : Math.min(bytes.length, 1024));
}

/** An aligned place, by preference one where `fits` recognises a field. */
function field(bytes: Buffer, random: Random, fits: (at: number) => boolean): number {
  let at = 0;
  for (let tries = 0; tries < 40; tries++) {
    at = place(bytes, random) & (tries < 30 ? ~3 : ~0);
    if (at + 8 <= bytes.length && fits(at)) break;
  }
  return at;
}

const setInteger: Mutation = (bytes, random) => {
  const isBig = bytes[0] === 0;
  const read = (at: number): number => (isBig ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at));
  const at = field(bytes, random, (at) => read(at) > 0 && read(at) < 5000);
  const isNudge = at + 4 <= bytes.length && random.oneIn(3);
  const word = Buffer.alloc(4);
  word.writeInt32LE((isNudge ? read(at) + random.below(17) - 8 : random.pick(INTEGERS)) | 0);
  return overwrite(bytes, at, isBig ? word.reverse() : word);
};

const setReal: Mutation = (bytes, random) => {
  const [isBig, isWide] = [bytes[0] === 0, random.oneIn(2)];
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const at = field(bytes, random, (at) => {
    const value = isWide ? view.getFloat64(at, !isBig) : view.getFloat32(at, !isBig);
    return Number.isInteger(value) && value > 0 && value < 5000;
  });
  const word = Buffer.from((isWide ? Float64Array : Float32Array).from([random.pick(REALS)]).buffer);
  return overwrite(bytes, at, isBig ? word.reverse() : word);
};

const setNumeral: Mutation = (bytes, random) => {
  const numeral = /\d[\d.]* {0,7}/g;
  numeral.lastIndex = place(bytes, random);
  const match = numeral.exec(bytes.toString("latin1"));
  if (!match) return setInteger(bytes, random);
  const [text, width] = [random.pick(NUMERALS), match[0].length];
  if (width >= 4 && match[0].endsWith(" "))
    return overwrite(bytes, match.index, Buffer.from(text.padEnd(width).slice(0, width)));
  return splice(bytes, match.index, match[0].trimEnd().length, Buffer.from(text));
};

const setByte: Mutation = (bytes, random) =>
  overwrite(bytes, place(bytes, random), Buffer.of(random.below(256)));

const setToken: Mutation = (bytes, random) =>
  splice(bytes, place(bytes, random), random.below(3), Buffer.from(random.pick(TOKENS), "latin1"));

/** Long runs find work that grows faster than the file. */
const insertRun: Mutation = (bytes, random) => {
  const at = place(bytes, random);
  const own = bytes.subarray(at, at + 1 + random.below(40));
  const unit = own.length > 0 && random.oneIn(2) ? own : Buffer.from(random.pick(TOKENS), "latin1");
  return splice(bytes, at, 0, Buffer.alloc(LONGEST_RUN >> random.below(10), unit));
};

const truncate: Mutation = (bytes, random) => bytes.subarray(0, random.below(bytes.length));

const move: Mutation = (bytes, random) => {
  const [from, to, length] = [place(bytes, random) & ~3, place(bytes, random) & ~3, 4 << random.below(7)];
  const [removed, added] = random.pick([
    [length, length],
    [0, length],
    [length, 0],
  ]);
  return splice(bytes, to, removed, bytes.subarray(from, from + added));
};

const BINARY = [setInteger, setInteger, setInteger, setInteger, setReal, setReal, setByte, setByte];
const TEXT = [setNumeral, setNumeral, setNumeral, setNumeral, setNumeral, setToken, setToken, setByte];
const ANY = [truncate, move, insertRun, setToken];

export function mutate(bytes: Buffer, isText: boolean, random: Random): Buffer {
  const aimed = isText ? TEXT : BINARY;
  let mutated = bytes;
  do mutated = random.pick(random.oneIn(4) ? ANY : aimed)(mutated, random);
  while (random.oneIn(3));
  return mutated;
}
