import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { makeProject, runNode } from "./project";

it("a user's tests pass under Jest", async () => {
  const project = makeProject();
  onTestFinished(() => rmSync(project, { recursive: true, force: true }));
  cpSync("tests/tools/jest", project, { recursive: true });
  cpSync("examples/sample_raw.fif", join(project, "raw.fif"));
  cpSync("vectors/data/eeglab/hdf5.set", join(project, "mat73.set"));
  const jest = {
    testMatch: ["**/*.jest.cjs"],
    transform: {},
    cacheDirectory: "<rootDir>/cache",
    testTimeout: 30_000,
  };
  writeFileSync(join(project, "package.json"), JSON.stringify({ jest }));

  const command = [resolve("node_modules/jest/bin/jest.js"), "--runInBand", "--json", "--no-watchman"];
  expect(JSON.parse(await runNode(project, ...command))).toMatchObject({
    success: true,
    numPassedTestSuites: readdirSync("tests/tools/jest").length,
    numPendingTests: 0,
  });
});
