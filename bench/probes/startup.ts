import { ensureInput, SMALL_FIF } from "../harness/inputs";
import { run } from "../harness/peers";
import type { Probe } from "../harness/probe";
import { summarize } from "../harness/timing";

const PROCESSES = 11;

/** Plain JavaScript, since a TypeScript loader would slow `require` down. */
const SCRIPT = `
  const start = performance.now();
  const exg = require(process.argv[1]);
  const required = performance.now() - start;
  const { preprocess } = exg;
  const loaded = performance.now() - start;
  preprocess(process.argv[2]).then(() => {
    const done = performance.now() - start;
    Object.values(exg);
    console.log(JSON.stringify([required, loaded, done, performance.now() - start - done + loaded]));
  });`;

export default {
  title: `the median of ${PROCESSES} fresh processes, without Node's own start`,
  run() {
    const args = ["-e", SCRIPT, require.resolve("exg-native"), ensureInput(SMALL_FIF)];
    const runs = Array.from({ length: PROCESSES }, (): number[] => JSON.parse(run(process.execPath, args)));
    const median = (column: number): number => summarize(runs.map((times) => times[column])).median;
    return [
      { label: "require", value: median(0), unit: "ms", most: 50 },
      { label: "require, and loading preprocess", value: median(1), unit: "ms" },
      { label: "require, and loading every export, as import does", value: median(3), unit: "ms" },
      { label: "require and the first preprocess(path) of the small file", value: median(2), unit: "ms" },
    ];
  },
} satisfies Probe;
