// Few programs use the whole package, and parsing it takes some 50 ms. So dist/index.js holds the core and
// the readers, and loads each other area when one of its exports is first read. With the readers lazy too, that
// first use would hold the event loop for 30 ms.

import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { OutputChunk, Plugin } from "rolldown" with { "resolution-mode": "import" };

/** The path in a line of lib/index.ts that exports values from outside the core and the readers. */
function areaOf(line: string): string | undefined {
  return /^export (?!type ).* from "(\.\/(?!core\/|formats).+)";$/.exec(line)?.[1];
}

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
  // Each file's source is its own lines of the index, so that it exports nothing more.
  const sources = new Map<string, string>();
  for (const line of readFileSync(index, "utf8").split("\n")) {
    const area = areaOf(line);
    const name = area ? `area-${basename(area)}` : "index";
    sources.set(name, `${sources.get(name) ?? ""}${line}\n`);
  }
  const idOf = (name: string): string => join(dirname(index), `${name}.entry.ts`);
  const byId = new Map([...sources].map(([name, source]) => [idOf(name), source]));
  return {
    name: "lazy-areas",
    buildStart(): void {
      for (const name of sources.keys())
        this.emitFile({ type: "chunk", id: idOf(name), fileName: `${name}.js`, preserveSignature: "strict" });
    },
    resolveId: (id: string): string | undefined => (byId.has(id) ? id : undefined),
    load: (id: string): string | undefined => byId.get(id),
    generateBundle(_, bundle): void {
      const chunkOf = (name: string): OutputChunk => bundle[`${name}.js`] as OutputChunk;
      const areas = [...sources.keys()].filter((name) => name !== "index");
      chunkOf("index").code += DEFINE + areas.map(chunkOf).map(exportsOf).join("");
    },
  };
}
