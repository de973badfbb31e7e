// liblsl sends multicast and listens on every address, also when its configuration is faulty.
// So it is only ever loaded in a new network namespace that has nothing but loopback.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

export interface Namespace {
  /** An interpreter that has pylsl. */
  python: string;
  /** The file and arguments that run a command in a new namespace, with LSLAPICFG and LSL_LIB set. */
  wrap(...command: string[]): [string, string[]];
}

// find_spec does not import pylsl, which would load liblsl.
const FIND_PYLSL = "import importlib.util as u; print(u.find_spec('pylsl').submodule_search_locations[0])";

/** What is needed to run liblsl, or why it cannot be run here. */
export function lslNamespace(): Namespace | string {
  const python = process.env.EXG_LSL_PYTHON;
  if (!python) return "EXG_LSL_PYTHON names no Python with pylsl";
  const found = spawnSync(python, ["-c", FIND_PYLSL], { encoding: "utf8" });
  const library = found.status === 0 && join(found.stdout.trim(), "lib/liblsl.so");
  if (!library || !existsSync(library)) return "EXG_LSL_PYTHON has no pylsl with liblsl.so";
  const flags = process.getuid?.() === 0 ? "-n" : "-rn";
  const env = [`LSLAPICFG=${join(__dirname, "lsl_api.cfg")}`, `LSL_LIB=${library}`];
  const wrap: Namespace["wrap"] = (...command) => [
    "unshare",
    [flags, "sh", "-c", 'ip link set lo up && exec env "$@"', "sh", ...env, ...command],
  ];
  return spawnSync(...wrap("true")).status === 0 ? { python, wrap } : "no network namespace can be made";
}

/** For a script that loads liblsl to call first. */
export function assertIsolated(): void {
  const devices = readFileSync("/proc/net/dev", "utf8").match(/\S+(?=:)/g);
  if (devices?.join() !== "lo" || !existsSync(process.env.LSLAPICFG ?? ""))
    throw new Error("Run this through lslNamespace().wrap, in a network namespace with nothing but lo.");
}
