// Pinned tools from pip and npm, each in a folder of its own under .deps/cross.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { withLock } from "../build/lock";
import { capture, root } from "../build/shell";

export const CROSS_DEPS: string = join(root, ".deps/cross");

async function provide(name: string, fill: (folder: string) => void): Promise<string> {
  const folder = join(CROSS_DEPS, name);
  await withLock(`${folder}.lock`, () => {
    if (existsSync(folder)) return;
    console.error(`Fetching ${name}`);
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    mkdirSync(partial);
    fill(partial);
    renameSync(partial, folder);
  });
  return folder;
}

/** The folder of an unpacked wheel: this machine's, or that of the platform tag. */
export function fromPip(name: string, version: string, platform?: string): Promise<string> {
  return provide(`${name}-${version}`, (folder) => {
    const options = ["--no-deps", "--no-compile", "--only-binary=:all:", `--target=${folder}`];
    if (platform) options.push(`--platform=${platform}`);
    capture("python3", ["-m", "pip", "install", ...options, `${name}==${version}`]);
  });
}

/** The folder of an unpacked npm package, whichever platform it is for. None of its scripts runs. */
export function fromNpm(name: string, version: string, sha512: string): Promise<string> {
  return provide(`${name}-${version}`, (cwd) => {
    capture("npm", ["pack", "--ignore-scripts", `--pack-destination=${cwd}`, `${name}@${version}`], { cwd });
    const archive = join(cwd, `${name}-${version}.tgz`);
    const found = createHash("sha512").update(readFileSync(archive)).digest("base64");
    if (found !== sha512) throw new Error(`Expected ${name} to have SHA-512 ${sha512}; got ${found}.`);
    capture("tar", ["-xzf", archive, "--strip-components=1"], { cwd });
    rmSync(archive);
  });
}

export interface Toolchain {
  zig: string;
  /** The folder of node-api-headers. */
  nodeApi: string;
  env: NodeJS.ProcessEnv;
}

export const ZIG_VERSION = "0.17.1";
export const NODE_API_VERSION = "1.9.0";
const NODE_API_SHA512 =
  "2oNILP4jXwRB4ywnYKjVk1YyJ96n2D4EOVJO6S3oYZ5PtbJrw3Yt9TpAuX3nBLMuzn74rnfGQrv13pS9vC+YiA==";

export async function fetchToolchain(): Promise<Toolchain> {
  const cache = join(CROSS_DEPS, "zig-cache");
  return {
    // By its real path, since zig's cache of the C++ library goes by where zig is.
    zig: realpathSync(join(await fromPip("ziglang", ZIG_VERSION), "ziglang/zig")),
    nodeApi: await fromNpm("node-api-headers", NODE_API_VERSION, NODE_API_SHA512),
    env: { ...process.env, ZIG_GLOBAL_CACHE_DIR: cache, ZIG_LOCAL_CACHE_DIR: cache },
  };
}
