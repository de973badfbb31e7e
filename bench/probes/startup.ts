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
  exg.preprocess(process.argv[2]).then(() => {
    console.log(JSON.stringify([required, performance.now() - start]));
  });`;

export default {
  title: `the median of ${PROCESSES} fresh processes, without Node's own start`,
  run() {
    const args = ["-e", SCRIPT, require.resolve("exg-native"), ensureInput(SMALL_FIF)];
    const runs = Array.from({ length: PROCESSES }, (): number[] => JSON.parse(run(process.execPath, args)));
    const median = (column: number): number => summarize(runs.map((times) => times[column])).median;
    return [
      { label: "require, which loads the whole package", value: median(0), unit: "ms", most: 100 },
      { label: "require and the first preprocess(path) of the small file", value: median(1), unit: "ms" },
    ];
  },
} satisfies Probe;
