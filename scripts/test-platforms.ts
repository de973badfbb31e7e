// Cross-builds the tarball, and checks each addon in it as far as a Linux x64 machine can.
// Usage: test-platforms.ts [--packed] [TARGET...], where --packed takes the tarball that pack:all last made.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { capture, hasCommand, main, messageOf, npmBin, run } from "./build/shell";
import { TARBALL } from "./cross/pack";
import { targetsNamed } from "./cross/targets";
import { checkBinary } from "./platforms/binaries";
import { bundleChecks } from "./platforms/bundle";
import { HOSTS, need, WORK } from "./platforms/hosts";
import { compareSpeed, RUNS } from "./platforms/runs";

main(async () => {
  if (process.platform !== "linux" || process.arch !== "x64") {
    throw new Error(`Expected Linux x64; got ${process.platform} ${process.arch}.`);
  }
  const { values, positionals } = parseArgs({
    options: { packed: { type: "boolean" } },
    allowPositionals: true,
  });
  const targets = targetsNamed(positionals);
  need(hasCommand("readelf"), "binutils");
  if (!values.packed) run(npmBin("tsx"), ["scripts/cross/main.ts", ...positionals]);
  rmSync(WORK, { recursive: true, force: true });
  mkdirSync(WORK, { recursive: true });
  capture("tar", ["-xzf", TARBALL, "-C", WORK]);
  await bundleChecks();

  let [passed, failed] = [0, 0];
  for (const target of targets) {
    const check = (name: string, body: () => string): void => {
      try {
        console.log(`${target.name} ${name}: ${body()}`);
        passed++;
      } catch (error) {
        console.log(`${target.name} ${name} FAILED: ${messageOf(error)}`);
        failed++;
      }
    };
    check("binary", () => checkBinary(join(WORK, "package"), target));
    const host = await HOSTS[target.name]?.();
    if (!host) {
      console.log(`${target.name}: not loaded, since nothing here can run it`);
      continue;
    }
    for (const [name, body] of Object.entries(RUNS)) check(name, () => body(host, target.name));
    if (target.name === "linux-x64") check("speed", () => compareSpeed(host));
  }
  console.log(`${passed} passed, ${failed} failed`);
  if (failed > 0) process.exitCode = 1;
});
