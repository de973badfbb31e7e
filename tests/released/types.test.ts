// Compiles a program that names every released type, option, string value, method and result field.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { tempFile, tempFolder } from "../support/files";
import { placesOf, positionOf, ROOT, SURFACE } from "./surface";

const PRELUDE = `
type Keys<T> = T extends unknown ? keyof T : never;
type Field<T, K> = T extends unknown ? (K extends keyof T ? T[K] : never) : never;
type Item<T> = T extends readonly (infer E)[] ? E : never;
type Result<T> = T extends (...args: never) => infer R ? Awaited<R> : never;
type Arguments<T> = T extends (...args: infer A) => unknown ? A : T extends new (...args: infer A) => unknown ? A : never;
type Step<T, N> = T extends { step: infer S } ? (N extends S ? T : never) : never;
declare function has<T>(name: Keys<T>): void;
declare function allows<T>(value: T): void;`;

const GENERIC = { LslReader: "LslReader<unknown>", Zscored: "Zscored<Float32Array, number>" };

function descend(type, part) {
  if (part === "()") return `Result<${type}>`;
  if (part === "[]") return `Item<${type}>`;
  if (part.startsWith("(")) return `Arguments<${type}>[${positionOf(part)}]`;
  if (part.startsWith("step=")) return `Step<${type}, "${part.slice(5)}">`;
  return `Field<${type}, "${part}">`;
}

function* claims(label, root, members) {
  yield { label, code: `{ let _: ${root}; }` };
  for (const { path, names, strings } of placesOf(members)) {
    const [type, at] = [path.reduce(descend, root), [label, ...path].join("/")];
    for (const name of names) yield { label: `${at}/${name}`, code: `has<${type}>("${name}");` };
    for (const value of strings) yield { label: `${at}=${value}`, code: `allows<${type}>("${value}");` };
  }
}

it("declares everything that the release declared", () => {
  const imports = [...new Map(SURFACE).keys()].map((entry) => ({
    label: entry,
    code: `import * as ${entry} from ${JSON.stringify(join(ROOT, "lib", entry))};`,
  }));
  const declared = SURFACE.flatMap(([entry, { values, types }]) => [
    ...Object.keys(values).flatMap((name) => [...claims(name, `typeof ${entry}.${name}`, values[name])]),
    ...Object.keys(types).flatMap((name) => [
      ...claims(name, `${entry}.${GENERIC[name] ?? name}`, types[name]),
    ]),
  ]);
  const lines = [...imports, ...declared];
  const folder = tempFolder();
  tempFile("user.ts", [...lines.map(({ code }) => code), PRELUDE].join("\n"), folder);
  const config = {
    extends: join(ROOT, "tsconfig.json"),
    compilerOptions: { typeRoots: [join(ROOT, "node_modules/@types")] },
    include: ["user.ts", join(import.meta.dirname, "typed-program.ts")],
  };
  tempFile("tsconfig.json", JSON.stringify(config), folder);
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  const run = spawnSync(process.execPath, [tsc, "--pretty", "false"], { cwd: folder, encoding: "utf8" });
  const gone = [...run.stdout.matchAll(/^user\.ts\((\d+),/gm)].map(([, line]) => lines[line - 1]?.label);
  expect(gone).toEqual([]);
  expect(run.status, run.stdout + run.stderr).toBe(0);
});
