import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, it } from "vitest";
import * as source from "../lib";

const PRINT =
  "console.log(JSON.stringify(Object.entries(exg).filter(([name]) => !/^(default|module.exports)$/.test(name)).map(([name, value]) => [name, typeof value])))";

it.each([
  ["commonjs", 'const exg = require("exg-native")'],
  ["module", 'import * as exg from "exg-native"'],
])("gives a %s program the source's exports and no others", (type, load) => {
  const printed = execFileSync(process.execPath, [`--input-type=${type}`, "-e", `${load}; ${PRINT}`]);
  const expected = Object.entries(source).map(([name, value]) => [name, typeof value]);
  expect(Object.fromEntries(JSON.parse(printed))).toEqual(Object.fromEntries(expected));
});

const { exports, typesVersions } = JSON.parse(readFileSync("package.json", "utf8"));
const subpaths = Object.keys(exports).filter((path) => path !== "." && exports[path].types);
const areas = subpaths.filter((path) => exports[path]["exg-source"].startsWith("./lib/areas/"));

it("has each of the root's values in exactly one area", async () => {
  const modules = await Promise.all(areas.map((path) => import(resolve(exports[path]["exg-source"]))));
  expect(modules.flatMap(Object.keys).sort()).toEqual(Object.keys(source).sort());
});

it("gives the root's own values from the areas, by require and by import", () => {
  const program = `
    (async () => {
      const root = require("exg-native");
      const same = [];
      for (const area of ${JSON.stringify(areas.map((path) => `exg-native${path.slice(1)}`))}) {
        const imported = await import(area);
        for (const [name, value] of Object.entries(require(area)))
          if (value === root[name] && value === imported[name]) same.push(name);
      }
      console.log(JSON.stringify(same));
    })();`;
  const same = JSON.parse(execFileSync(process.execPath, ["-e", program]));
  expect(same.sort()).toEqual(Object.keys(source).sort());
});

it.each(subpaths)("has types for %s, also for compilers that ignore `exports`", (path) => {
  expect(readFileSync(exports[path].types, "utf8")).toContain("export ");
  expect(typesVersions["*"][path.slice(2)]).toEqual([exports[path].types]);
});

it("leads a stack trace to readable code, under the name of its source file", () => {
  const program =
    'try { require("exg-native").presetSteps("none") } catch (error) { console.log(error.stack) }';
  const stack = execFileSync(process.execPath, ["-e", program], { encoding: "utf8" });
  const [, file, line] = /presetSteps.* \((.+):(\d+):\d+\)/.exec(stack.slice(stack.indexOf("\n")));
  const above = readFileSync(file, "utf8").split("\n").slice(0, Number(line));
  expect(above.at(-1)).toContain('parseArgument("presetSteps"');
  expect(above.findLast((text) => text.startsWith("// lib/"))).toBe("// lib/pipeline/presets/index.ts");
});
