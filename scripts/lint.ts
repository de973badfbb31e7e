import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { filesUnder, main, messageOf, npmBin, readIfPresent, root, run } from "./build/shell";

const TOOLS = ["ruff==0.17.8", "clang-format==23.1.5"];
const venv = join(root, ".deps/lint");

function installTools(): void {
  const stamp = join(venv, "installed");
  if (readIfPresent(stamp) === TOOLS.join()) return;
  console.error(`Installing ${TOOLS.join(" and ")}`);
  run("python3", ["-m", "venv", "--clear", venv]);
  run(join(venv, "bin/python"), ["-m", "pip", "install", "--quiet", ...TOOLS]);
  writeFileSync(stamp, TOOLS.join());
}

main(() => {
  const write = process.argv.includes("--write");
  installTools();
  const ruff = join(venv, "bin/ruff");
  const cpp = ["native", "bench/limits"].flatMap((folder) => filesUnder(folder, /\.(cc|h)$/));
  const commands: [string, string[]][] = [
    [npmBin("biome"), ["check", write ? "--write" : "--error-on-warnings"]],
    [join(venv, "bin/clang-format"), [...(write ? ["-i"] : ["--dry-run", "--Werror"]), ...cpp]],
    [ruff, write ? ["check", "--fix"] : ["check"]],
    [ruff, write ? ["format"] : ["format", "--check"]],
  ];

  // Every tool runs, so that one pass shows all there is to fix.
  const failures: string[] = [];
  for (const [command, args] of commands) {
    try {
      run(command, args);
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  if (failures.length > 0) throw new Error(failures.join("\n"));
});
