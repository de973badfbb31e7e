import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fetchHeaders } from "./build/headers";
import { withLock } from "./build/lock";
import { ADDON } from "./build/native";
import { ccacheEnv, writePlan } from "./build/plan";
import { capture, hasCommand, main, npmBin, root, run } from "./build/shell";

const ARM64 = {
  CMAKE_SYSTEM_NAME: "Linux",
  CMAKE_SYSTEM_PROCESSOR: "aarch64",
  CMAKE_CXX_COMPILER: "aarch64-linux-gnu-g++",
};
const ARM64_EMULATOR = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"];
const TIMEOUT_MS = 20 * 60_000;

function need(command: string, debianPackage: string): void {
  if (!hasCommand(command)) throw new Error(`These tests need ${command}. Install ${debianPackage}.`);
}

function compile(out: string, variables: Record<string, string>): void {
  const env = ccacheEnv();
  const settings = Object.entries({ ...variables, ...(env && { CMAKE_CXX_COMPILER_LAUNCHER: "ccache" }) });
  const flags = settings.map(([name, value]) => `--CD${name}=${value}`);
  capture(npmBin("cmake-js"), ["configure", "--out", out, ...flags], { env });
  const jobs = process.env.JOBS ?? String(availableParallelism());
  run("cmake", ["--build", out, "--target", "native_tests", "--parallel", jobs], { env });
}

main(async () => {
  const { values } = parseArgs({
    options: {
      sanitize: { type: "string" },
      quick: { type: "boolean" },
      arm64: { type: "boolean" },
      fuzz: { type: "string" },
      seed: { type: "string", default: "1" },
      "build-only": { type: "boolean" },
    },
  });
  const { sanitize, quick, arm64, fuzz, seed } = values;
  need("cmake", "CMake 3.19 or later");
  if (arm64) {
    need(ARM64.CMAKE_CXX_COMPILER, "g++-aarch64-linux-gnu");
    need(ARM64_EMULATOR[0], "qemu-user");
  }
  await fetchHeaders();
  writePlan();

  // Not build/Release, where node-gyp-build would find this build's addon.
  const name = ["cmake", sanitize?.replaceAll(",", "-"), arm64 && "arm64", quick && "quick"];
  const out = join(root, "build", name.filter(Boolean).join("-"));
  await withLock(`${out}.lock`, () => {
    const best = require(ADDON).isa === "avx2" && !arm64 ? "avx2" : "baseline";
    compile(out, { EXG_SANITIZE: sanitize ?? "OFF", EXG_ONLY: quick ? best : "OFF", ...(arm64 && ARM64) });
    if (values["build-only"]) return;

    const tour = join(out, "tour");
    run(npmBin("tsx"), ["scripts/tour/main.ts", tour]);
    const [command, ...args] = [
      ...(arm64 ? ARM64_EMULATOR : []),
      join(out, "native_tests"),
      join(tour, "calls.bin"),
    ];
    run(command, args, { timeout: TIMEOUT_MS });
    if (fuzz) run(command, [...args, fuzz, seed]);
  });
});
