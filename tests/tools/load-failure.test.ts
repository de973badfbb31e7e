import { readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { loadFailure } from "../../lib/native/load-failure";
import { makeProject, PACKAGE, PREBUILD, runNode } from "./project";

const PROGRAM = `
const exg = require("exg-native");
const rec = { data: new Float32Array(8).map((_, i) => i), shape: [1, 8], sfreq: 8, chNames: ["Cz"] };
const calls = [async () => exg.runtime(), () => exg.zscore(rec)];
Promise.all(calls.map((call) => call().then(() => "loaded", (e) => [e instanceof exg.ExgError, e.code, e.message])))
  .then((outcomes) => console.log(JSON.stringify(outcomes)));`;

async function expectAdvice(damage, advice, ...flags) {
  const project = makeProject(["node-gyp-build", "@rgrove/parse-xml"]);
  onTestFinished(() => rmSync(project, { recursive: true, force: true }));
  damage(join(project, PREBUILD), project);
  const failure = [true, "EXG_NATIVE", expect.stringMatching(advice)];
  expect(JSON.parse(await runNode(project, ...flags, "-e", PROGRAM))).toEqual([failure, failure]);
}

function edit(path, change) {
  const bytes = readFileSync(path);
  change(bytes);
  writeFileSync(path, bytes);
}

const REINSTALL = /damaged, or was built for another platform.*install it again/;

it.each([
  ["a missing binary", (binary) => rmSync(binary), /whole prebuilds\/ folder/],
  [
    "binaries for other platforms only",
    (binary) => renameSync(dirname(binary), join(binary, "../../aix-ppc64")),
    /none for this platform, install exg-native from its git repository/,
  ],
  ["an empty binary", (binary) => truncateSync(binary, 0), REINSTALL],
  ["a truncated binary", (binary) => truncateSync(binary, 100_000), REINSTALL],
  ["text in place of the binary", (binary) => writeFileSync(binary, "not a library\n".repeat(99)), REINSTALL],
  [
    "a missing package.json",
    (_, project) => {
      rmSync(join(project, PACKAGE, "package.json"));
      writeFileSync(join(project, PACKAGE, "index.js"), 'module.exports = require("./dist");');
    },
    /cannot find its own package.json/,
  ],
  [
    "a missing node-gyp-build",
    (_, project) => rmSync(join(project, "node_modules/node-gyp-build"), { recursive: true }),
    /node-gyp-build is missing. Run npm install/,
  ],
])("%s is EXG_NATIVE with advice", (_, damage, advice) => expectAdvice(damage, advice));

it("names the flag that forbids addons", () => expectAdvice(() => {}, /without --no-addons/, "--no-addons"));

const hasGlibc = Boolean(process.report.getReport().header.glibcVersionRuntime);

it.runIf(hasGlibc)("a binary for another processor is EXG_NATIVE with advice", () => {
  const [E_MACHINE, EM_S390] = [18, 22];
  return expectAdvice(
    (binary) => edit(binary, (bytes) => bytes.writeUInt16LE(EM_S390, E_MACHINE)),
    REINSTALL,
  );
});

it.runIf(hasGlibc)("a binary that needs a later glibc says that the system's is too old", () =>
  expectAdvice(
    (binary) => edit(binary, (bytes) => bytes.write("GLIBC_9", bytes.indexOf("GLIBC_2"))),
    /GLIBC_9.*\n.*older than the addon needs. Use a newer system image/,
  ),
);

it.each([
  "Error loading shared library ld-linux-x86-64.so.2: No such file or directory (needed by /a/exg-native.node)",
  "libc.musl-x86_64.so.1: cannot open shared object file: No such file or directory",
])("knows a binary for the other C library by %s", (reason) => {
  expect(loadFailure(new Error(reason), "/a", "/a/exg-native.node").message).toMatch(/glibc or musl/);
});
