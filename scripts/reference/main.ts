// Writes docs/reference and pipeline.schema.json from lib/. With --check, it fails if they are out of date.

import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commands } from "../../lib/cli/commands";
import { helpOf } from "../../lib/cli/step-help";
import { main, readIfPresent, root } from "../build/shell";
import { type Area, areaPage, commandsPage, indexPage, stepsPage } from "./pages";
import { pipelineSchema } from "./schema";
import { Source } from "./source";

const FOLDER = "docs/reference";

/** The source file of each subpath, and of the root under ".". */
function entries(): [string, string][] {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  return Object.entries<{ "exg-source"?: string }>(exports).flatMap(([path, { "exg-source": file }]) =>
    file ? [[path, file]] : [],
  );
}

function generate(): Map<string, string> {
  const source = new Source(entries().map(([, file]) => file));
  const [main, ...areas] = entries().map(
    ([path, file]): Area => ({
      name: path === "." ? "root" : path.slice(2),
      specifier: `exg-native${path.slice(1)}`,
      symbols: source.exportsOf(file),
    }),
  );
  // The root has a page only for what no area exports.
  for (const [name, symbol] of main.symbols) {
    if (areas.some(({ symbols }) => symbols.get(name) === symbol)) main.symbols.delete(name);
  }
  if (main.symbols.size > 0) areas.unshift(main);
  const schema = pipelineSchema(source);
  const pages = [
    ["README", indexPage(areas)],
    ["steps", stepsPage(helpOf(schema))],
    ["cli", commandsPage(commands())],
    ...areas.map((area) => [area.name, areaPage(source, area)]),
  ];
  const files = new Map(pages.map(([name, text]) => [`${FOLDER}/${name}.md`, text]));
  if (files.size < pages.length) throw new Error("Two pages of the reference have one name.");
  return files.set("pipeline.schema.json", `${JSON.stringify(schema, null, 1)}\n`);
}

main(() => {
  const files = generate();
  const unwanted = readdirSync(join(root, FOLDER))
    .map((name) => `${FOLDER}/${name}`)
    .filter((path) => !files.has(path));
  const changed = [...files].filter(([path, text]) => readIfPresent(join(root, path)) !== text);
  const stale = [...unwanted, ...changed.map(([path]) => path)];
  if (process.argv.includes("--check") && stale.length > 0)
    throw new Error(`Out of date: ${stale.join(", ")}. Run "npm run reference".`);
  for (const path of unwanted) rmSync(join(root, path));
  for (const [path, text] of changed) writeFileSync(join(root, path), text);
});
