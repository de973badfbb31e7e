// What a server would do with an upload.

import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as exg from "../lib";
import { readJson } from "../lib/cli/json";
import type { Case } from "./cases";
import type { Random } from "./random";
import { ROWS } from "./seeds";

const WINDOW = 500;
/** Below every seed's Nyquist frequency. */
const LOW_BAND = { hFreq: 30, freqs: 25 };

export function isCoded(error: unknown): error is exg.ExgError {
  return error instanceof exg.ExgError && error.code !== "EXG_NATIVE";
}

/** Each use is tried though an earlier one was refused; the first refusal is the outcome. */
async function tryAll(uses: (() => Promise<unknown>)[]): Promise<void> {
  let refusal: unknown;
  for (const use of uses) {
    await use().catch((error) => {
      if (!isCoded(error)) throw error;
      refusal ??= error;
    });
  }
  if (refusal) throw refusal;
}

async function useRaw(raw: exg.Raw, random: Random): Promise<void> {
  const start = random.below(raw.nTimes);
  const uses: (() => Promise<unknown>)[] = [
    () => raw.read({ dtype: random.pick(["float32", "float64"] as const) }),
    () => raw.read({ start, stop: Math.min(start + WINDOW, raw.nTimes) }),
  ];
  const resampleMethod = random.pick(["fft", "polyphase"] as const);
  const options = {
    epochDur: 0.25,
    resampleMethod,
    nonFinite: random.pick(["error", "interpolate"] as const),
  };
  const [anode, cathode] = raw.info.chNames;
  const montage = [{ name: "pair", anode, cathode }];
  if (random.oneIn(2)) uses.push(() => exg.preprocess(raw, { ...options, nonFinite: "interpolate" }));
  else if (random.oneIn(3)) uses.push(() => exg.preprocessLuna(raw, { ...options, montage, ...LOW_BAND }));
  await tryAll(uses);
}

async function read({ reader, files, random }: Case, input: string | Buffer): Promise<unknown> {
  switch (reader) {
    case "raw":
      return useRaw(await exg.openRaw(input, typeof input === "string" ? {} : { files }), random);
    case "forward":
      return exg.readForward(input);
    case "covariance":
      return exg.readCovariance(input);
    case "projections":
      return exg.readProj(input);
    case "events":
      return exg.readEvents(input);
    case "batch":
      return tryAll([() => exg.readBatch(input), () => exg.readSafetensors(input)]);
    case "luna":
      return tryAll([() => exg.loadLunaEpochs(input), () => exg.readSafetensors(input)]);
    case "steps": {
      const data = Float64Array.from(ROWS.flat());
      const recording = { data, shape: [3, data.length / 3], sfreq: 200, chNames: ["Fp1", "F7", "T3"] };
      return exg.runPipeline(recording, (await readJson(input as string)) as exg.PipelineStep[]);
    }
  }
}

/** Reads a case from its bytes or, now and then, from files in `folder`. */
export async function exercise(given: Case, folder: string): Promise<void> {
  const entries = Object.entries(given.files);
  if (given.reader !== "steps" && !given.random.oneIn(4)) return void (await read(given, entries[0][1]));
  for (const [name, bytes] of entries) writeFileSync(join(folder, name), bytes);
  try {
    await read(given, join(folder, entries[0][0]));
  } finally {
    for (const [name] of entries) rmSync(join(folder, name));
  }
}
