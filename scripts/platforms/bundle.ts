// Bundles the programs of inside/ and the tour into the unpacked tarball. They then load its addons, and need neither
// tsx nor vitest, whose own native parts are installed for this machine only.
import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { filesUnder, root, writeIfChanged } from "../build/shell";
import { WORK } from "./hosts";

/** Relative to the work folder. One folder below the package's root, where lib/ expects to be. */
export const CHECKS = "package/checks";

const inside = (name: string): string => join(__dirname, "inside", name);

function vectorsEntry(): string {
  const tests = filesUnder("tests", /\.test\.ts$/)
    .map((path) => join(root, path))
    .filter((path) => readFileSync(path, "utf8").includes("itMatchesVectors("));
  const imports = [join(root, "tests/support/poison.ts"), ...tests].map(
    (path) => `import ${JSON.stringify(path)};\n`,
  );
  const entry = join(WORK, "vectors.mjs");
  writeIfChanged(entry, `import { runVectors } from "vitest";\n${imports.join("")}runVectors();\n`);
  return entry;
}

/** Scripts and tests find their data from their own folder, which is no longer the one that they run in. */
function keepFolder(code: string, id: string): string | undefined {
  if (!/^(scripts|tests)\//.test(relative(root, id))) return undefined;
  const folder = JSON.stringify(relative(join(WORK, CHECKS), dirname(id)));
  return code.replace(
    /\b(__dirname|import\.meta\.dirname)\b/g,
    `require("node:path").join(__dirname, ${folder})`,
  );
}

export async function bundleChecks(): Promise<void> {
  const { build } = await import("rolldown");
  const entries = {
    tour: join(root, "scripts/tour/main.ts"),
    vectors: vectorsEntry(),
    job: inside("job.ts"),
    temporary: inside("temporary.ts"),
    speed: inside("speed.ts"),
  };
  for (const [name, input] of Object.entries(entries)) {
    await build({
      input,
      platform: "node",
      external: ["exg-native", "node-gyp-build", "h5wasm", "bullmq", "ioredis"],
      resolve: { alias: { vitest: inside("vitest.ts") } },
      plugins: [{ name: "keep-folder", transform: keepFolder }],
      output: { file: join(WORK, CHECKS, `${name}.js`), format: "cjs", strict: true, codeSplitting: false },
    });
  }
}
