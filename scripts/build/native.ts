import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { fetchHeaders } from "./headers";
import { ccacheEnv, writePlan } from "./plan";
import { capture, hasCommand, npmBin, readIfPresent, root, run } from "./shell";

export const ADDON: string = join(root, "build/Release/exg_native.node");

function configure(): void {
  const prefix = resolve(process.execPath, "../..");
  const args = ["configure", "--loglevel=error"];
  // Without --nodedir, node-gyp downloads the headers.
  if (existsSync(join(prefix, "include/node/node_api.h"))) args.push(`--nodedir=${prefix}`);

  const stamp = join(root, "build/configured");
  const inputs = [root, process.version, ...args, writePlan(), readFileSync(join(root, "binding.gyp"))];
  if (readIfPresent(stamp) === inputs.join("\n")) return;
  rmSync(stamp, { force: true });
  capture(npmBin("node-gyp"), args);
  writeFileSync(stamp, inputs.join("\n"));
}

/** Brings build/Release/exg_native.node up to date. */
export async function buildNative(): Promise<void> {
  const compiler = process.env.CXX ?? "c++";
  const missing = [compiler.split(" ")[0], "make"].filter((command) => !hasCommand(command));
  if (missing.length > 0) {
    throw new Error(
      `Building the addon needs ${missing.join(" and ")}. ` +
        'Install build-essential (Debian, Ubuntu), or run "xcode-select --install" (macOS).',
    );
  }
  await fetchHeaders();
  configure();

  if (!existsSync(ADDON)) console.error("Building the addon; the first time takes a few minutes");
  const ccache = ccacheEnv();
  const env: NodeJS.ProcessEnv = { ...(ccache ?? process.env), LINK: compiler };
  env.CXX = ccache && !compiler.includes("ccache") ? `ccache ${compiler}` : compiler;
  // Not tied to CI, which users' own pipelines set too.
  if (env.EXG_WERROR) env.CXXFLAGS = `${env.CXXFLAGS ?? ""} -Werror`;
  run("make", ["-s", "-C", "build", "BUILDTYPE=Release", `-j${env.JOBS ?? availableParallelism()}`], { env });
}
