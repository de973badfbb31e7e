// Cross-builds the addon with zig, packs one tarball, and prints its path. Usage: main.ts [--no-pack] [TARGET...]
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fetchHeaders } from "../build/headers";
import { withLock } from "../build/lock";
import { main, npmBin, root, run } from "../build/shell";
import { buildAddon } from "./addon";
import { pack, TARBALL } from "./pack";
import { prebuildPath, targetsNamed } from "./targets";
import { fetchToolchain } from "./tools";

main(async () => {
  const { values, positionals } = parseArgs({
    options: { "no-pack": { type: "boolean" } },
    allowPositionals: true,
  });
  const targets = targetsNamed(positionals);
  await fetchHeaders();
  const tools = await fetchToolchain();
  await withLock(join(root, "build/cross.lock"), async () => {
    const addons = new Map<string, string>();
    for (const target of targets) addons.set(prebuildPath(target), await buildAddon(target, tools));
    if (values["no-pack"]) return;
    run(npmBin("tsx"), ["scripts/build.ts", "dist"]);
    pack(addons);
    console.log(TARBALL);
  });
});
