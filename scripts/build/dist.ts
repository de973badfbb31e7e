import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tuneChunks } from "./chunks";
import { pruneDeclarations } from "./declarations";
import { entries } from "./entries";
import { npmBin, root, run } from "./shell";

/** Tree-shaken, zod loads in a fraction of its time. The tables' libraries are ES modules, which Node 20 cannot require. */
const BUNDLED = /^(zod|hyparquet|hyparquet-writer|@uwdata\/(flechette|wk-geojson))(\/|$)/;
const WORKER = "mat73-worker.mjs";

function makeExecutable(path: string): void {
  const code = readFileSync(path, "utf8");
  if (!code.startsWith("#!")) writeFileSync(path, `#!/usr/bin/env node\n${code}`);
  chmodSync(path, 0o755);
}

/** Bundles lib/ into dist/*.js, because a few files load much faster than many, and emits dist/types. */
export async function buildDist(): Promise<void> {
  const { build } = await import("rolldown");
  const dist = join(root, "dist");
  const { output } = await build({
    cwd: root,
    input: {
      ...Object.fromEntries(entries().map(({ name, source }) => [name, source])),
      cli: "lib/cli/main.ts",
    },
    platform: "node",
    external: (id, importer) => importer !== undefined && !/^[./\0]/.test(id) && !BUNDLED.test(id),
    resolve: { mainFields: ["module", "main"] },
    onLog: (level, log, report) => report(log.code === "UNRESOLVED_IMPORT" ? "error" : level, log),
    plugins: [tuneChunks],
    output: {
      dir: dist,
      format: "cjs",
      strict: true,
      chunkFileNames: "chunk-[name].js",
      dynamicImportInCjs: false,
      minify: false,
    },
  });
  makeExecutable(join(dist, "cli.js"));
  // An ES module, since h5wasm is one and Node 20 cannot require it.
  await build({
    cwd: root,
    input: "lib/formats/eeglab/mat73-worker.ts",
    platform: "node",
    external: ["h5wasm"],
    output: { file: join(dist, WORKER), format: "esm" },
  });

  // Cleaning up afterwards leaves no moment at which a running test finds dist/ empty.
  const current = new Set([WORKER, ...output.map((file) => file.fileName)]);
  for (const name of readdirSync(dist)) {
    if (!current.has(name)) rmSync(join(dist, name), { recursive: true });
  }
  run(npmBin("tsc"), ["-p", "tsconfig.build.json"]);
  pruneDeclarations(
    join(dist, "types"),
    entries().map(({ types }) => join(root, types)),
  );
}
