// A case is made from the seed and its index alone, so any one can be run again.

import { deflateSync, gzipSync, inflateSync } from "node:zlib";
import { mutate } from "./mutate";
import { Random } from "./random";
import { makeSeeds, type Seed } from "./seeds";

export interface Case extends Seed {
  /** For the choices that are left to the run. */
  random: Random;
}

const SEEDS = makeSeeds();
const MAT_HEADER_BYTES = 128;
const MAT_COMPRESSED = 15;
const TEXT = /\.(vhdr|vmrk|hea|csv|tsv|txt|json|xml|eve|edf|bdf)$/;

/** Mutates within one compressed variable, where damage would otherwise only ever reach zlib. */
function mutateMat(bytes: Buffer, random: Random): Buffer {
  const streams: Buffer[] = [];
  for (let at = MAT_HEADER_BYTES; at < bytes.length; at += 8 + bytes.readUInt32LE(at + 4))
    streams.push(bytes.subarray(at + 8, at + 8 + bytes.readUInt32LE(at + 4)));
  const chosen = random.below(streams.length);
  streams[chosen] = deflateSync(mutate(inflateSync(streams[chosen]), false, random));
  const parts = streams.flatMap((stream) => [
    new Uint8Array(Uint32Array.of(MAT_COMPRESSED, stream.length).buffer),
    stream,
  ]);
  return Buffer.concat([bytes.subarray(0, MAT_HEADER_BYTES), ...parts]);
}

/** Mutates the JSON, and corrects the length before it. */
function mutateTensorHeader(bytes: Buffer, random: Random): Buffer {
  const end = 8 + bytes.readUInt32LE(0);
  const json = mutate(bytes.subarray(8, end), true, random);
  return Buffer.concat([new Uint8Array(Uint32Array.of(json.length, 0).buffer), json, bytes.subarray(end)]);
}

function mutateFile(name: string, bytes: Buffer, random: Random): Buffer {
  const isCompressedMat = name.endsWith(".set") && bytes.readUInt32LE(MAT_HEADER_BYTES) === MAT_COMPRESSED;
  if (isCompressedMat && !random.oneIn(4)) return mutateMat(bytes, random);
  if (name.endsWith(".safetensors") && !random.oneIn(3)) return mutateTensorHeader(bytes, random);
  return mutate(bytes, TEXT.test(name) !== random.oneIn(10), random);
}

export function makeCase(seed: number, index: number): Case {
  const random = new Random(seed, index);
  let base = random.pick(SEEDS);
  while (!random.oneIn(base.rarity ?? 1)) base = random.pick(SEEDS);
  const files = { ...base.files };
  const [main] = Object.keys(files);
  const name = random.oneIn(2) ? main : random.pick(Object.keys(files));
  if (main.endsWith(".fif") && random.oneIn(20)) files[main] = mutate(gzipSync(files[main]), false, random);
  else {
    files[name] = mutateFile(name, files[name], random);
    if (/\.(fif|edf|csv)$/.test(main) && random.oneIn(20)) files[main] = gzipSync(files[main]);
  }
  return { ...base, files, random };
}

/** A sound file as a case, to show that it is one. */
export function soundCases(): Case[] {
  return SEEDS.map((seed, index) => ({ ...seed, random: new Random(0, index) }));
}
