import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { capture, root } from "../build/shell";

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** Apart from the tarball of `npm pack`, which has the same name and only this machine's addon. */
export const TARBALL: string = join(root, "build/cross", `${manifest.name}-${manifest.version}.tgz`);

/** Packs the checkout with these addons, by their paths in the package, in place of its own prebuilds/. */
export function pack(addons: Map<string, string>): void {
  const stage = join(root, "build/cross/package");
  rmSync(stage, { recursive: true, force: true });
  for (const name of [...manifest.files, "README.md", "LICENSE"]) {
    if (name === "prebuilds" || !existsSync(join(root, name))) continue;
    cpSync(join(root, name), join(stage, name), { recursive: true });
  }
  for (const [path, addon] of addons) cpSync(addon, join(stage, path));
  // npm 10 runs `prepare`, and so the local build, in spite of --ignore-scripts.
  const packed = { ...manifest, scripts: { ...manifest.scripts, prepare: undefined } };
  writeFileSync(join(stage, "package.json"), `${JSON.stringify(packed, null, 2)}\n`);
  capture("npm", ["pack", `--pack-destination=${join(root, "build/cross")}`], { cwd: stage });
  rmSync(stage, { recursive: true });
}
