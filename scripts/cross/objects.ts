// Compiles with zig into a cache that goes by content, so that checkouts share it and a time stamp means nothing.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { messageOf, root } from "../build/shell";
import { CROSS_DEPS, type Toolchain, ZIG_VERSION } from "./tools";

/** One run of the compiler. Its flags name no absolute path, and do name the versions of outside headers. */
export interface Unit {
  source: string;
  flags: string[];
}

/** A file and the project's headers that it includes at any depth, under any condition. */
function withHeaders(path: string, texts: Map<string, string> = new Map()): Map<string, string> {
  if (texts.has(path)) return texts;
  const text = readFileSync(path, "utf8");
  texts.set(path, text);
  for (const [, name] of text.matchAll(/^\s*#\s*include "(.+?)"/gm)) {
    const header = [join(dirname(path), name), join(root, "native", name)].find(existsSync);
    if (header) withHeaders(header, texts);
  }
  return texts;
}

function objectPath({ source, flags }: Unit): string {
  const inputs = [ZIG_VERSION, source, flags, ...withHeaders(resolve(root, source)).values()];
  return join(
    CROSS_DEPS,
    "objects",
    `${createHash("sha256").update(JSON.stringify(inputs)).digest("hex")}.o`,
  );
}

/** Runs `zig c++` in the project's root, and shows its warnings. */
export async function zigCxx({ zig, env }: Toolchain, args: string[]): Promise<void> {
  const { stderr } = await promisify(execFile)(zig, ["c++", ...args], { cwd: root, env, maxBuffer: 2 ** 28 });
  process.stderr.write(stderr);
}

/** The units' objects, in their order. Compiles those that are missing, and all that it can before it fails. */
export async function compile(tools: Toolchain, label: string, units: Unit[]): Promise<string[]> {
  const objects = units.map(objectPath);
  const waiting = units.filter((_, i) => !existsSync(objects[i]));
  console.error(`${label}: compiling ${waiting.length} of ${units.length} files`);
  mkdirSync(join(CROSS_DEPS, "objects"), { recursive: true });

  const failed: string[] = [];
  const work = async (): Promise<void> => {
    for (let unit = waiting.shift(); unit; unit = waiting.shift()) {
      const object = objects[units.indexOf(unit)];
      if (existsSync(object)) continue;
      const partial = `${object}.${process.pid}.o`;
      try {
        const before = objectPath(unit);
        await zigCxx(tools, [...unit.flags, "-c", unit.source, "-o", partial]);
        if (before !== object || objectPath(unit) !== object)
          throw new Error(`${unit.source} changed meanwhile.`);
        renameSync(partial, object);
      } catch (error) {
        rmSync(partial, { force: true });
        console.error((error as { stderr?: string }).stderr || messageOf(error));
        failed.push(unit.source);
      }
    }
  };
  await Promise.all(Array.from({ length: Number(process.env.JOBS ?? availableParallelism()) }, work));
  if (failed.length > 0) throw new Error(`${label}: could not compile ${[...new Set(failed)].join(", ")}.`);
  return objects;
}
