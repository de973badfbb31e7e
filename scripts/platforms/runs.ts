// The checks that load an addon. Each returns a line that says what it found.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { npmBin, root, run } from "../build/shell";
import { CHECKS } from "./bundle";
import { type Host, runNode, WORK } from "./hosts";

const MOST_SLOWDOWN = 1.1;

/** A program whose promise never settles also ends with status 0, so its closing line is wanted too. */
function runToEnd(host: Host, args: string[], closing: RegExp): string {
  const output = runNode(host, args);
  assert.match(output, closing);
  return output;
}

function batch(host: Host, folder: string): string {
  const args = ["package/dist/cli.js", "batch", `${folder}/in`, "-o", `${folder}/résultats`];
  runNode(host, args);
  // The second run skips both files, and so adds no line.
  runNode(host, args);
  const out = join(WORK, folder, "résultats");
  const lines = readFileSync(join(out, "manifest.jsonl"), "utf8").trim().split("\n");
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).status),
    ["ok", "ok"],
  );
  assert.equal(readdirSync(out).filter((name) => name.endsWith(".safetensors")).length, 2);
  return "A batch wrote 2 files, and skipped them the second time";
}

/** In order: the batch reads what the job leaves. `folder` is relative to the work folder. */
export const RUNS: Record<string, (host: Host, folder: string) => string> = {
  job: (host, folder) => runToEnd(host, ["--expose-gc", `${CHECKS}/job.js`, folder], /The main job made/),
  batch,
  temporary: (host, folder) => runToEnd(host, [`${CHECKS}/temporary.js`, folder], /leave none behind/),
  tour: (host, folder) => runToEnd(host, [`${CHECKS}/tour.js`, `${folder}/tour`], /calls reached all/),
  vectors: (host) => runToEnd(host, [`${CHECKS}/vectors.js`], /reference vectors match/),
};

/** Compares the prebuild with the checkout's own build, in turns and under the same JavaScript. */
export function compareSpeed(host: Host): string {
  run(npmBin("tsx"), ["scripts/build.ts", "native"]);
  const time = (env: NodeJS.ProcessEnv): Record<string, number> =>
    JSON.parse(runNode({ ...host, env }, ["--expose-gc", "--single-threaded-gc", `${CHECKS}/speed.js`]));
  const rounds = Array.from({ length: 5 }, () => [time({}), time({ EXG_NATIVE_PREBUILD: root })]);
  const least = (side: number, name: string): number => Math.min(...rounds.map((round) => round[side][name]));
  const ratios = Object.keys(rounds[0][0]).map((name) => ({ name, ratio: least(0, name) / least(1, name) }));
  const line = `Time against the local build: ${ratios.map(({ name, ratio }) => `${name} ${ratio.toFixed(2)}`).join(", ")}`;
  assert(
    ratios.every(({ ratio }) => ratio <= MOST_SLOWDOWN),
    `${line}. Expected at most ${MOST_SLOWDOWN}.`,
  );
  return line;
}
