import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { nodeFileTrace } from "@vercel/nft";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, it } from "vitest";
import { openRaw, runtime, zscore } from "../../lib";
import { tempFolder } from "../support/files";
import { makeProject, PACKAGE, PREBUILD, runNode } from "./project";

const MAT73 = resolve("vectors/data/eeglab/hdf5.set");
// It uploads one file to itself, prints the answer and ends.
const SERVER = `
const server = http.createServer(async (request, response) => {
  try {
    const raw = await exg.openRaw(Buffer.concat(await request.toArray()));
    const { data } = await exg.zscore(await raw.read());
    response.end(JSON.stringify({ version: exg.runtime().version, data: [...data] }));
  } catch ({ code, message }) {
    response.end(JSON.stringify({ code, message }));
  }
});
server.listen(0, "127.0.0.1", () => {
  const to = { host: "127.0.0.1", port: server.address().port, method: "POST", agent: false };
  http
    .request(to, (response) => response.on("end", () => server.close()).pipe(process.stdout))
    .end(fs.readFileSync(process.argv[2]));
});`;
const MODULES = Object.entries({ exg: "exg-native", fs: "node:fs", http: "node:http" });
const SOURCES = {
  "server.cjs": MODULES.map(([name, id]) => `const ${name} = require("${id}");`),
  "server.mjs": MODULES.map(([name, id]) => `import * as ${name} from "${id}";`),
};

let project: string;
let expected: object;
beforeAll(async () => {
  project = makeProject();
  for (const [name, head] of Object.entries(SOURCES))
    writeFileSync(join(project, name), head.join("") + SERVER);
  const { data } = await zscore(await (await openRaw(readFileSync(MAT73))).read());
  expected = JSON.parse(JSON.stringify({ version: runtime().version, data: [...data] }));
});
afterAll(() => rmSync(project, { recursive: true, force: true }));

const upload = async (folder, server) => JSON.parse(await runNode(folder, server, MAT73));

async function traceAndCopy(entry) {
  const { fileList } = await nodeFileTrace([join(project, entry)], { base: project, processCwd: project });
  const folder = tempFolder();
  for (const file of fileList) cpSync(join(project, file), join(folder, file));
  return { folder, files: [...fileList].map((file) => file.replaceAll("\\", "/")) };
}

const bundle = (outfile, options) =>
  build({ entryPoints: [join(project, "server.mjs")], bundle: true, platform: "node", outfile, ...options });

it.each(Object.keys(SOURCES))("%s runs from only the files that @vercel/nft traces", async (entry) => {
  const { folder, files } = await traceAndCopy(entry);
  expect(files).toEqual(expect.arrayContaining([PREBUILD, `${PACKAGE}/dist/mat73-worker.mjs`]));
  expect(files).not.toContain(`${PACKAGE}/dist/cli.js`);
  expect(await upload(folder, entry)).toEqual(expected);

  rmSync(join(folder, "node_modules/h5wasm"), { recursive: true });
  expect(await upload(folder, entry)).toEqual({
    code: "EXG_NATIVE",
    message: expect.stringMatching(/Deploy .*mat73-worker.mjs and its dependency h5wasm/),
  });
});

it.each([
  ["cjs", "out/external.cjs"],
  ["esm", "out/external.mjs"],
])("an esbuild bundle in %s runs with the package external", async (format, name) => {
  await bundle(join(project, name), { format, external: ["exg-native"], minify: true });
  expect(await upload(project, name)).toEqual(expected);
});

it("a bundle that holds the package finds the addon and the worker in an installed copy", async () => {
  await bundle(join(project, "out/whole.cjs"));
  expect(await upload(project, "out/whole.cjs")).toEqual(expected);
});

it("a bundle that holds the package, deployed alone, says to mark it external", async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, "package.json"), '{ "name": "a-server", "version": "9.9.9" }');
  await bundle(join(folder, "out/whole.cjs"));
  expect(await upload(folder, "out/whole.cjs")).toEqual({
    code: "EXG_NATIVE",
    message: expect.stringContaining("--external:exg-native"),
  });
});
