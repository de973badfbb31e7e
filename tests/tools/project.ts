import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

export const PACKAGE = "node_modules/exg-native";
export const PREBUILD = `${PACKAGE}/prebuilds/${process.platform}-${process.arch}/exg-native.node`;

/** A user's project in a new folder outside the checkout, with the built package laid out as npm installs it. */
export function makeProject(dependencies = ["node-gyp-build", "h5wasm", "@rgrove/parse-xml"]): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "exg-project-")));
  const { dependencies: declared } = JSON.parse(readFileSync("package.json", "utf8"));
  mkdirSync(join(folder, PACKAGE), { recursive: true });
  cpSync("package.json", join(folder, PACKAGE, "package.json"));
  cpSync("dist", join(folder, PACKAGE, "dist"), {
    recursive: true,
    filter: (path) => !path.endsWith("types"),
  });
  cpSync("build/Release/exg_native.node", join(folder, PREBUILD));
  for (const name of dependencies) {
    if (!declared[name]) throw new Error(`${name} is not a dependency of the package.`);
    cpSync(join("node_modules", name), join(folder, "node_modules", name), { recursive: true });
  }
  return folder;
}

/** What a Node program prints, without the search paths that would lead it back to the checkout. */
export async function runNode(cwd: string, ...args: string[]): Promise<string> {
  const env = { ...process.env, NODE_PATH: "", NODE_OPTIONS: "" };
  return (await promisify(execFile)(process.execPath, args, { cwd, env, timeout: 55_000 })).stdout;
}
