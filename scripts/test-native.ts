import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fetchHeaders } from "./build/headers";
import { withLock } from "./build/lock";
import { ccacheEnv, writePlan } from "./build/plan";
import { capture, hasCommand, main, npmBin, root, run } from "./build/shell";

main(async () => {
  const { values } = parseArgs({ options: { sanitize: { type: "string" } } });
  const sanitize = values.sanitize ?? "";
  if (!hasCommand("cmake")) throw new Error("The native tests need CMake 3.19 or later. Install cmake.");
  await fetchHeaders();
  writePlan();

  // Not build/Release, where node-gyp-build would find this build's addon.
  const out = join(root, "build", ["cmake", ...sanitize.split(",").filter(Boolean)].join("-"));
  await withLock(`${out}.lock`, () => {
    const env = ccacheEnv();
    const settings = [`--CDEXG_SANITIZE=${sanitize || "OFF"}`];
    if (env) settings.push("--CDCMAKE_CXX_COMPILER_LAUNCHER=ccache");
    capture(npmBin("cmake-js"), ["configure", "--out", out, ...settings], { env });
    const jobs = process.env.JOBS ?? String(availableParallelism());
    run("cmake", ["--build", out, "--target", "native_tests", "--parallel", jobs], { env });
    run("ctest", ["--output-on-failure", "--no-tests=error"], { cwd: out, stdio: "inherit" });
  });
});
