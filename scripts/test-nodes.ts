// Runs the tests that depend most on Node's version on its later releases, which npm installs under .deps.
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { capture, main, root, run } from "./build/shell";

const NEWEST_LTS = "26.15.1";
const OLDER_LTS = ["22.24.0", "24.23.0"];
/** The pin goes past Node-API, so it alone is tested on every version. */
const PIN_TEST = "tests/core/transfer.test.ts";
const TESTS = [
  "tests/core/",
  "tests/tools/jest.test.ts",
  "tests/tools/load-failure.test.ts",
  "tests/formats/http-source.test.ts",
  "tests/package.test.ts",
  "tests/released/numbers.test.ts",
  "tests/released/steps.test.ts",
];

function installNode(version: string): string {
  const name = `node-linux-${process.arch}`;
  const folder = join(root, ".deps", `node-${version}`);
  const node = join(folder, "node_modules", name, "bin/node");
  if (!existsSync(node)) {
    const flags = ["--prefix", folder, "--no-save", "--ignore-scripts", "--no-audit", "--no-fund"];
    capture("npm", ["install", ...flags, `${name}@${version}`]);
  }
  return node;
}

main(() => {
  if (process.platform !== "linux")
    throw new Error(`Expected Linux; got ${process.platform}. Run npm test on each Node.`);
  const given = process.argv.slice(2);
  for (const version of [...OLDER_LTS, NEWEST_LTS]) {
    const tests = given.length > 0 ? given : version === NEWEST_LTS ? TESTS : [PIN_TEST];
    const node = installNode(version);
    console.error(`Testing on Node ${capture(node, ["--version"]).trim()}`);
    const env = { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` };
    run(node, [join(root, "node_modules/vitest/vitest.mjs"), "run", "--project", "best", ...tests], { env });
  }
});
