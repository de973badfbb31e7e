// Loading all of the package takes a third longer than loading the readers and presets, so dist/index.js
// loads the other areas when one of their exports is first read.

import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { OutputChunk, Plugin } from "rolldown" with { "resolution-mode": "import" };

/** Each area's file name in dist/, and its path as lib/index.ts imports it. */
const AREAS = {
  "area-run": "./pipelines/run",
  "area-source": "./source",
  "area-steps": "./steps",
  "area-stream": "./stream",
};

const DEFINE = `
function exportLazily(names, load) {
  for (const name of names) {
    const set = (value) => Object.defineProperty(exports, name, { value, writable: true })[name];
    Object.defineProperty(exports, name, { enumerable: true, configurable: true, get: () => set(load()[name]), set });
  }
}
`;

function exportsOf({ exports, fileName }: OutputChunk): string {
  // Node finds the names that `import` offers by reading such assignments.
  const hint = `0 && (${exports.map((name) => `exports.${name} = `).join("")}0);`;
  return `exportLazily(${JSON.stringify(exports)}, () => require("./${fileName}"));\n${hint}\n`;
}

/** Makes dist/index.js and the areas from `index`, the absolute path of lib/index.ts. */
export function lazyAreas(index: string): Plugin {
  const eager = join(dirname(index), "index-eager.ts");
  const isEager = (line: string): boolean =>
    !Object.values(AREAS).some((path) => line.endsWith(` from "${path}";`));
  return {
    name: "lazy-areas",
    buildStart(): void {
      for (const [name, id] of Object.entries({ index: eager, ...AREAS })) {
        this.emitFile({
          type: "chunk",
          id,
          importer: index,
          fileName: `${name}.js`,
          preserveSignature: "strict",
        });
      }
    },
    resolveId: (id: string): string | undefined => (id === eager ? id : undefined),
    load(id: string): string | undefined {
      return id === eager ? readFileSync(index, "utf8").split("\n").filter(isEager).join("\n") : undefined;
    },
    generateBundle(_, bundle): void {
      const areas = Object.keys(AREAS).map((name) => bundle[`${name}.js`] as OutputChunk);
      (bundle["index.js"] as OutputChunk).code += DEFINE + areas.map(exportsOf).join("");
    },
  };
}
