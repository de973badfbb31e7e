import { mkdirSync, rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { planFor } from "../build/plan";
import { root, writeIfChanged } from "../build/shell";
import { compile, type Unit, zigCxx } from "./objects";
import { prebuildPath, type Target } from "./targets";
import type { Toolchain } from "./tools";

const WORK = "build/cross";
/** The transforms' squares fill all 32 registers, and Clang's scheduler would double their spills. */
const IN_ORDER = ["-mllvm", "-enable-misched=false"];

/**
 * An import library would tie the addon to a program named node.exe. This defines the pointers through which it
 * calls Node-API instead, and fills them from whichever program loads it.
 */
function windowsImports({ nodeApi }: Toolchain): string {
  const { js_native_api_symbols, node_api_symbols } = require(nodeApi).symbols.v8;
  const pointers = [...js_native_api_symbols, ...node_api_symbols].map(
    (name: string) => `FARPROC __imp_${name} = GetProcAddress(GetModuleHandleW(nullptr), "${name}");\n`,
  );
  const path = join(WORK, "imports.cc");
  writeIfChanged(join(root, path), `#include <windows.h>\nextern "C" {\n${pointers.join("")}}\n`);
  return path;
}

/**
 * zig links its own copies of these functions, and its sine differs from glibc's in the last bit. This defines each as a
 * jump to glibc's, named by its version, so that the prebuild computes as a local build does.
 */
function glibcJumps({ arch }: Target): string {
  const names = ["sin", "cos", "sincos", "exp", "log", "memcpy", "memmove", "memset", "memcmp"];
  const jumps = names.map((name) => {
    const version = arch === "arm64" ? "2.17" : name === "memcpy" ? "2.14" : "2.2.5";
    const jump = arch === "arm64" ? `b glibc_${name}` : `jmp glibc_${name}@PLT`;
    const lines = [`.symver glibc_${name}, ${name}@GLIBC_${version}`, `.globl ${name}`, `.hidden ${name}`];
    return `__asm__("${[".text", ...lines, `${name}: ${jump}`].join("\\n")}");\n`;
  });
  const path = join(WORK, `glibc-${arch}.cc`);
  writeIfChanged(join(root, path), jumps.join(""));
  return path;
}

/** In the order of linking: the linker keeps the first copy of an inline function, so narrower sets come first. */
export function unitsOf(target: Target, tools: Toolchain): Unit[] {
  const plan = planFor(target.arch);
  const common = [
    ...["-target", target.triple, ...plan.common_flags],
    // Left alone, zig adds debug info and turns assertions off. Without frame pointers, vectors are spilled unaligned.
    ...["-g0", "-fno-omit-frame-pointer", "-UNDEBUG", "-fPIC", "-ffunction-sections", "-fdata-sections"],
    ...["-Inative", "-isystem", ".deps/include"],
    ...(target.platform === "win32" ? ["-D_USE_MATH_DEFINES", "-DNOMINMAX", "-DWIN32_LEAN_AND_MEAN"] : []),
  ];
  const binding = [
    ...[...plan.binding_flags, ...plan.runtime_flags, "-DBUILDING_NODE_EXTENSION"],
    ...[
      "-isystem",
      relative(root, join(tools.nodeApi, "include")),
      "-isystem",
      "node_modules/node-addon-api",
    ],
    `-DEXG_ADDON_API=${require("node-addon-api/package.json").version}`,
  ];
  const each = (sources: string[], flags: string[]): Unit[] =>
    sources.map((source) => ({ source, flags: [...common, ...flags] }));
  return [
    ...(target.platform === "win32" ? each([windowsImports(tools)], []) : []),
    ...(target.libc === "glibc" ? each([glibcJumps(target)], []) : []),
    ...each(plan.binding_sources, binding),
    ...each(plan.runtime_sources, plan.runtime_flags),
    ...each(plan.kernel_sources, plan.baseline_flags),
    ...(target.arch === "x64" ? each(plan.kernel_sources, plan.avx2_flags) : []),
    ...(target.arch === "x64" ? each(plan.wide_sources, [...plan.avx512_flags, ...IN_ORDER]) : []),
  ];
}

function linkFlags({ platform }: Target): string[] {
  if (platform === "win32") return [];
  if (platform === "darwin") return ["-Wl,-undefined,dynamic_lookup", "-Wl,-dead_strip"];
  // The addon has its own C++ library, which must neither replace the host's nor be replaced by it.
  const exports = join(root, WORK, "exports.map");
  writeIfChanged(
    exports,
    "{ global: napi_register_module_v1; node_api_module_get_api_version_v1; local: *; };\n",
  );
  return [`-Wl,--version-script=${exports}`, "-Wl,--gc-sections", "-Wl,-z,nodelete"];
}

/** Builds a target's addon, and returns its path. */
export async function buildAddon(target: Target, tools: Toolchain): Promise<string> {
  const objects = await compile(tools, target.name, unitsOf(target, tools));
  const addon = join(root, WORK, prebuildPath(target));
  mkdirSync(dirname(addon), { recursive: true });
  rmSync(addon, { force: true });
  await zigCxx(tools, [
    "-target",
    target.triple,
    "-O3",
    "-s",
    "-shared",
    ...linkFlags(target),
    ...objects,
    "-o",
    addon,
  ]);
  return addon;
}
