// Runs the tests that depend most on Node's version on its later releases, which npm installs under .deps.
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { capture, main, root, run } from "./build/shell";

const VERSIONS = ["22.24.0", "24.23.0"];
const TESTS = [
  "tests/core/",
  "tests/tools/jest.test.ts",
  "tests/tools/load-failure.test.ts",
  "tests/package.test.ts",
  "tests/released/numbers.test.ts",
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
  const tests = process.argv.length > 2 ? process.argv.slice(2) : TESTS;
  for (const version of VERSIONS) {
    const node = installNode(version);
    console.error(`Testing on Node ${capture(node, ["--version"]).trim()}`);
    const env = { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` };
    run(node, [join(root, "node_modules/vitest/vitest.mjs"), "run", "--project", "best", ...tests], { env });
  }
});
