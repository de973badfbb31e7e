import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { select } from "../harness/catalogue";
import { runPython } from "../harness/peers";
import { load, type Saved } from "../harness/saved";
import { accuracyTable, headline, speedTable } from "./tables";

const REPOSITORY = join(__dirname, "../..");

/** Replaces what stands between `<!-- bench:NAME -->` and `<!-- /bench:NAME -->`, and formats the page. */
function fill(path: string, parts: Record<string, string | ((drawn: string) => string)>): void {
  let page = readFileSync(path, "utf8");
  for (const [name, part] of Object.entries(parts)) {
    const [open, close] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`];
    const [start, end] = [page.indexOf(open), page.indexOf(close)];
    if (start < 0 || end < start) throw new Error(`${path} needs the markers ${open} and ${close}.`);
    const text = typeof part === "string" ? part : part(page.slice(start, end));
    page = `${page.slice(0, start)}${open}\n\n${text}\n\n${page.slice(end)}`;
  }
  const biome = join(REPOSITORY, "node_modules/.bin/biome");
  writeFileSync(
    path,
    execFileSync(biome, ["format", "--stdin-file-path=page.md"], { input: page, cwd: REPOSITORY }),
  );
  console.log(`Redrew ${path}`);
}

function missingFrom({ results, accuracy }: Saved): string[] {
  const { workloads } = select([]);
  const isWhole = (name: string, peers: object): boolean =>
    results.find((result) => result.name === name)?.peers.length === Object.keys(peers).length;
  return [
    ...[...workloads].filter(([name, { peers }]) => !isWhole(name, peers)).map(([name]) => name),
    ...(accuracy ? [] : ["accuracy"]),
  ];
}

export function redraw(json: string, root: string): void {
  const saved = load(json);
  const { machine, results, accuracy } = saved;
  const picture = (chart: string, caption: string): string => {
    runPython("charts.py", [chart, json, join(root, "docs", `${chart}.svg`)]);
    return `![${caption}](${chart}.svg)`;
  };
  if (results.some(({ peers }) => peers.length > 0)) {
    fill(join(root, "docs/performance.md"), {
      speed: (drawn) => speedTable(machine, results, drawn),
    });
    fill(join(root, "README.md"), { headline: headline(machine, results) });
  }
  if (accuracy) {
    fill(join(root, "docs/accuracy.md"), {
      errors: accuracyTable(accuracy),
      overlay: picture("accuracy", "Our results over MNE-Python's, and the differences"),
    });
  }
  const missing = missingFrom(saved);
  if (missing.length > 0)
    console.error(`These figures were left as they were. Run: npm run bench:docs -- ${missing.join(" ")}`);
}
