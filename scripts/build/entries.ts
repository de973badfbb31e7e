// The package's entry points, as package.json lists them.

import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { root } from "./shell";

export interface Entry {
  /** Its file in dist/, without the extension. */
  name: string;
  source: string;
  types: string;
}

export function entries(): Entry[] {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  return Object.values<Record<string, string>>(exports)
    .filter((entry) => entry["exg-source"])
    .map((entry) => ({
      name: basename(entry.default, ".js"),
      source: entry["exg-source"],
      types: entry.types,
    }));
}
