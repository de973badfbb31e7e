// Tours the public API, checks that every native job and processor ran, and writes the calls to FOLDER/calls.bin.
// Usage: main.ts FOLDER [EXPECTED_ISA]
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runtime } from "../../lib";
import { loadAddon } from "../../lib/package-files";
import { root } from "../build/shell";
import { tourFiles } from "./files";
import { tourMeasures } from "./measures";
import { type Call, recordedAddon, serialize } from "./recorder";
import { tourSleep } from "./sleep";
import { tourSources } from "./sources";
import { tourSteps } from "./steps";
import { tourStreams } from "./streams";

async function tour(folder: string, isa?: string): Promise<void> {
  const all: Call[] = [];
  // The package loads its addon at first use, and then finds this one in the cache.
  const addon = loadAddon();
  const cached = Object.values(require.cache).find((entry) => entry?.exports === addon) as NodeJS.Module;
  cached.exports = recordedAddon(cached.exports, all, folder);
  if (isa) assert.equal(runtime().isa, isa);

  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  await tourFiles(folder);
  for (const type of [Float32Array, Float64Array]) await tourSteps(type);
  for (const type of [Float32Array, Float64Array]) await tourMeasures(type);
  await tourSleep();
  await tourSources();
  tourStreams();

  // Their blocks and state follow the width of the vectors, so native/tests/stepwise_test.cc calls them instead.
  const isReplayable = (name: string): boolean => !name.endsWith("Stepwise");
  const calls = all.filter(({ name, steps }) => steps.length > 0 && isReplayable(name));
  const table = readFileSync(join(root, "native/jobs/table.cc"), "utf8");
  const names = [...table.matchAll(/\{"(\w+)",/g)].map(([, name]) => name);
  const replayable = names.filter(isReplayable);
  const missed = replayable.filter((name) => !calls.some((call) => call.name === name));
  writeFileSync(join(folder, "calls.bin"), serialize(calls));
  assert(
    names.length > 0 && missed.length === 0,
    `Add to scripts/tour a call that reaches ${missed.join(", ")}.`,
  );
  console.log(
    `${calls.length} calls reached all ${replayable.length} jobs and processors on ${runtime().isa}`,
  );
}

tour(process.argv[2], process.argv[3]);
