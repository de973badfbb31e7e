import { join } from "node:path";
import { buildDist } from "./build/dist";
import { withLock } from "./build/lock";
import { buildNative } from "./build/native";
import { prebuild } from "./build/prebuild";
import { main, root } from "./build/shell";

const STEPS: Record<string, { lock: string; run: () => void | Promise<void> }> = {
  native: { lock: "native.lock", run: buildNative },
  prebuild: { lock: "native.lock", run: prebuild },
  dist: { lock: "dist.lock", run: buildDist },
};

main(async () => {
  for (const name of process.argv.slice(2)) {
    const step = STEPS[name];
    if (!step) throw new Error(`Expected one of ${Object.keys(STEPS).join(", ")}; got "${name}".`);
    await withLock(join(root, "build", step.lock), step.run);
  }
});
