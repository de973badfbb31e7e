import { cpSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { ADDON } from "./native";
import { capture, npmBin, root } from "./shell";

/** Has prebuildify strip the built addon and file it in prebuilds/ under this platform's name. */
export function prebuild(): void {
  // prebuildify would rebuild from nothing and then move the result away. Handing it a copy, and
  // `true` for node-gyp, keeps the build incremental.
  const stage = join(root, "build/prebuildify");
  cpSync(ADDON, join(stage, "build/Release", basename(ADDON)));
  const args = [
    "--napi",
    "--strip",
    "--name=exg-native",
    "--node-gyp=true",
    `--cwd=${stage}`,
    `--out=${root}`,
  ];
  if (process.platform === "linux") args.push("--tag-libc");
  capture(npmBin("prebuildify"), args);
  rmSync(stage, { recursive: true });
}
