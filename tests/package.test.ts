import { execFileSync } from "node:child_process";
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
