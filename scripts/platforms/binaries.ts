// What can be told of an addon without loading it: what it asks of the system, and that it is the one chosen.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { capture } from "../build/shell";
import { OLDEST_GLIBC, prebuildPath, type Target } from "../cross/targets";

const ENTRY = "napi_register_module_v1";
const LIBRARIES = {
  glibc: /^(lib(c|m|dl|pthread|rt)\.so\.\d|ld-linux-[\w-]+\.so\.\d)$/,
  musl: /^libc\.so$/,
  // The Universal C Runtime is part of Windows 10.
  win32: /^(kernel32|ntdll|advapi32|api-ms-win-[\w-]+)\.dll$/i,
};

const matches = (text: string, pattern: RegExp): string[] =>
  [...text.matchAll(pattern)].map(([, found]) => found);
const byVersion = (a: string, b: string): number => a.localeCompare(b, "en", { numeric: true });

function checkLibraries(names: string[], allowed: RegExp): void {
  assert(names.length > 0, "Found no library that it needs.");
  for (const name of names) assert.match(name, allowed, `It needs ${name}, which a system may lack.`);
}

function checkElf(path: string, { arch, libc = "glibc" }: Target): string {
  const text = capture("readelf", [
    "--wide",
    "--file-header",
    "--dynamic",
    "--version-info",
    "--dyn-syms",
    path,
  ]);
  assert.match(text, arch === "x64" ? /Machine:.*X86-64/ : /Machine:.*AArch64/, `It is not for ${arch}.`);
  checkLibraries(matches(text, /\(NEEDED\).*\[(.+)\]/g), LIBRARIES[libc]);
  assert.match(text, /\(FLAGS_1\).*NODELETE/, "It can be unloaded under its own threads.");
  const exported = matches(text, /(?:GLOBAL|WEAK) +\w+ +\d+ (\S+)/g);
  assert.deepEqual(exported.sort(), [ENTRY, "node_api_module_get_api_version_v1"]);
  assert.deepEqual(matches(text, / UND (_Z\S+)/g), [], "It takes C++ symbols from the host.");

  const versions = matches(text, /Name: (\S+) +Flags/g).sort(byVersion);
  if (libc === "musl") {
    assert.deepEqual(versions, []);
    return "needs musl alone";
  }
  assert(versions.length > 0, "Found no symbol versions.");
  for (const version of versions) {
    const isOld = /^GLIBC_\d/.test(version) && byVersion(version, `GLIBC_${OLDEST_GLIBC}`) <= 0;
    assert(isOld, `Expected at most glibc ${OLDEST_GLIBC}; it needs ${version}.`);
  }
  return `needs ${versions.at(-1)}, and no C++ library`;
}

function checkWindows(path: string): string {
  const text = capture("objdump", ["-p", path], { maxBuffer: 2 ** 28 });
  checkLibraries(matches(text, /DLL Name: (\S+)/g), LIBRARIES.win32);
  assert(text.includes(ENTRY), `It does not export ${ENTRY}.`);
  return "needs Windows' own libraries alone";
}

// The constants are those of <mach-o/loader.h> and <mach-o/nlist.h>.
function checkMachO(path: string, { arch }: Target): string {
  const [SYMTAB, LOAD_DYLIB, CODE_SIGNATURE, BUILD_VERSION] = [0x2, 0xc, 0x1d, 0x32];
  const file = readFileSync(path);
  const word = (at: number): number => file.readUInt32LE(at);
  assert.deepEqual([word(0), word(4)], [0xfeedfacf, arch === "x64" ? 0x1000007 : 0x100000c]);
  const starts = [32];
  while (starts.length < word(16))
    starts.push(starts[starts.length - 1] + word(starts[starts.length - 1] + 4));
  const commands = (kind: number): number[] => starts.filter((at) => word(at) === kind);

  const text = (at: number): string => file.toString("utf8", at, file.indexOf(0, at));
  const libraries = commands(LOAD_DYLIB).map((at) => text(at + word(at + 8)));
  checkLibraries(libraries, /^\/usr\/lib\/libSystem\.B\.dylib$/);
  assert(arch === "x64" || commands(CODE_SIGNATURE).length > 0, "Apple's processors refuse unsigned code.");

  const [UNDEFINED, EXPORTED, FIRST_LIBRARY] = [0x1, 0xf, 1];
  const [table] = commands(SYMTAB);
  const symbols = Array.from({ length: word(table + 12) }, (_, i) => {
    const at = word(table + 8) + 16 * i;
    return { name: text(word(table + 16) + word(at)), kind: file[at + 4], library: file[at + 7] };
  });
  assert(
    symbols.some(({ name, kind }) => name === `_${ENTRY}` && kind === EXPORTED),
    `It does not export ${ENTRY}.`,
  );
  // The linker leaves whatever it cannot find to the host, so a missing function would show only on a Mac.
  for (const { name, kind, library } of symbols) {
    if (kind !== UNDEFINED || library === FIRST_LIBRARY) continue;
    assert.match(name, /^_(napi|node_api)_/, `It takes ${name} from the host.`);
  }
  return `needs macOS ${word(commands(BUILD_VERSION)[0] + 12) >> 16}, and libSystem alone`;
}

/** The file that node-gyp-build chooses when it is told the platform, and finds Alpine's mark for musl. */
function chosenFor(folder: string, { platform, arch, libc }: Target): string {
  const code = `
    require("fs").existsSync = (path) => path === "/etc/alpine-release" && ${libc === "musl"};
    require("node-gyp-build").path(process.argv[1])`;
  const env = { ...process.env, npm_config_platform: platform, npm_config_arch: arch, LIBC: undefined };
  return capture(process.execPath, ["-p", code, folder], { env }).trim();
}

/** Checks a target's addon in the unpacked package, and describes it. */
export function checkBinary(folder: string, target: Target): string {
  const path = join(folder, prebuildPath(target));
  assert.equal(chosenFor(folder, target), path);
  return { linux: checkElf, win32: checkWindows, darwin: checkMachO }[target.platform](path, target);
}
