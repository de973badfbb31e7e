// Installs the packed tarball and the checkout's git URL outside the checkout, and uses each as a user would.
import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { capture, filesUnder, main, npmBin, root, run } from "./build/shell";

// npm hands its settings for this checkout, and the checkout's commands, down to the scripts it runs.
const env: NodeJS.ProcessEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name),
    ),
  ),
  PATH: process.env.PATH?.split(":")
    .filter((folder) => !folder.endsWith("node_modules/.bin"))
    .join(":"),
};

function install(folder: string, spec: string, ...flags: string[]): void {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true }\n');
  run("npm", ["install", "--no-audit", "--no-fund", ...flags, spec], { cwd: folder, env });
}

function runMainJob(cwd: string): void {
  const [recording] = filesUnder("examples", /\.fif$/);
  assert(recording, "Expected a FIF recording in examples/.");
  cpSync(join(root, recording), join(cwd, "raw.fif"));
  cpSync(join(root, "vectors/data/eeglab/hdf5.set"), join(cwd, "mat73.set"));
  cpSync(join(root, "scripts/consumer.mts"), join(cwd, "consumer.mts"));
  assert(!existsSync(join(cwd, "node_modules/exg-native/build")), "The package holds a build folder.");

  const exg = join(cwd, "node_modules/.bin/exg");
  run(exg, ["preprocess", "raw.fif", "-o", "batch.safetensors"], { cwd, env });
  // Compiling the program checks every shipped declaration, with neither zod nor the optional peers at hand.
  for (const name of ["zod", "hyparquet-writer", "bullmq", "koffi"])
    assert(!existsSync(join(cwd, "node_modules", name)), `The package installs ${name}.`);
  const strict = ["--strict", "--skipLibCheck", "false"];
  const types = ["--types", "node", "--typeRoots", join(root, "node_modules/@types")];
  run(npmBin("tsc"), [...strict, "--module", "nodenext", ...types, "consumer.mts"], { cwd, env });
  run(process.execPath, ["consumer.mjs"], { cwd, env });
}

main(() => {
  const scratch = mkdtempSync(join(tmpdir(), "exg-install-"));
  try {
    console.error("Installing the packed tarball, with install scripts off");
    capture("npm", ["pack", "--pack-destination", scratch], { env });
    const [tarball] = readdirSync(scratch);
    run(npmBin("publint"), ["run", "--strict", join(scratch, tarball)]);
    run(npmBin("attw"), ["--format", "ascii", join(scratch, tarball)]);
    install(join(scratch, "tarball"), join(scratch, tarball), "--ignore-scripts");
    runMainJob(join(scratch, "tarball"));

    console.error("Installing the last commit from a git URL");
    const commit = capture("git", ["rev-parse", "HEAD"]).trim();
    install(join(scratch, "git"), `git+${pathToFileURL(root)}#${commit}`);
    runMainJob(join(scratch, "git"));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
});
