// Runs Node and the shipped addon on an emulated processor without AVX, where a stray AVX instruction is fatal.
import { join } from "node:path";
import { hasCommand, main, root, run } from "./build/shell";

main(() => {
  if (process.platform !== "linux" || process.arch !== "x64" || !hasCommand("qemu-x86_64")) {
    throw new Error("This check needs Linux x64 and qemu-x86_64. Install qemu-user.");
  }
  const tour = ["--import", "tsx", "scripts/tour/main.ts", join(root, "build/tour-nehalem"), "baseline"];
  // Without EXG_ISA, so that the addon has to find out for itself.
  const env = { ...process.env, EXG_ISA: undefined };
  run("qemu-x86_64", ["-cpu", "Nehalem", process.execPath, ...tour], { env });
});
