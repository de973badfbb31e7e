import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";

// A folder imports from earlier ones only. The entry points, lib/*.ts, stand outside this order.
const ORDER = [
  "model",
  "native",
  "formats",
  "design",
  "engine",
  "steps",
  "source",
  "stream",
  "lsl",
  "quality",
  "sleep",
  "pipeline",
  "report",
  "batch",
  "cli",
  "areas",
];

const files = readdirSync("lib", { recursive: true })
  .filter((name) => name.endsWith(".ts"))
  .map((name) => `lib/${name.replaceAll("\\", "/")}`);

function importsOf(file) {
  const statements = readFileSync(file, "utf8").matchAll(
    /^(?:import|export) (?!type )(?:\{[^}]*\}|\*(?: as \w+)?|\w+) from "(\.[^"]*)"/gm,
  );
  return [...statements]
    .map(([, path]) => posix.join(posix.dirname(file), path))
    .flatMap((path) => [`${path}.ts`, `${path}/index.ts`].find(existsSync) ?? []);
}

const graph = new Map(files.map((file) => [file, importsOf(file)]));
const folderOf = (file) => /^lib\/([^/]+)\//.exec(file)?.[1];

it("no file of lib imports itself, however indirectly", () => {
  const [done, circles] = [new Set(), []];
  const visit = (file, trail) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(" → "));
    else if (!done.has(file)) {
      for (const next of graph.get(file)) visit(next, [...trail, file]);
      done.add(file);
    }
  };
  for (const file of files) visit(file, []);
  expect(graph.get("lib/index.ts")).toContain("lib/steps/index.ts");
  expect(circles).toEqual([]);
});

it("imports between the folders of lib point one way", () => {
  const inFolders = files.filter(folderOf);
  expect(ORDER).toEqual(expect.arrayContaining(inFolders.map(folderOf)));
  const rank = (file) => ORDER.indexOf(folderOf(file));
  const backwards = inFolders.flatMap((file) =>
    graph
      .get(file)
      .filter((next) => rank(next) > rank(file))
      .map((next) => `${file} → ${next}`),
  );
  expect(backwards).toEqual([]);
});
