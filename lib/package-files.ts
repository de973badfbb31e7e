// Finds the files that ship beside the code. This module lies one folder below the package's root, in lib/ as in
// dist/. Its paths and `require` calls are literal, because file tracers such as @vercel/nft follow no others.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { ExgError } from "./model/errors";
import { checkWhole, loadFailure } from "./native/load-failure";

const NAME = "exg-native";

interface Installed {
  root: string;
  version: string;
  /** False when this code was bundled into a program that has the package installed as well. */
  isHere: boolean;
}

let found: Installed | undefined;

function readManifest(path: string, isHere: boolean): Installed {
  const { name, version } = JSON.parse(readFileSync(path, "utf8"));
  if (name !== NAME) throw new Error(`${path} belongs to another package.`);
  return { root: dirname(path), version, isHere };
}

function find(): Installed {
  try {
    return readManifest(join(__dirname, "../package.json"), true);
  } catch {
    return readManifest(createRequire(__filename).resolve(`${NAME}/package.json`), false);
  }
}

function installed(): Installed {
  try {
    found ??= find();
    return found;
  } catch (cause) {
    throw new ExgError(
      "EXG_NATIVE",
      `${NAME} cannot find its own package.json, and so neither its native addon. If it was bundled, mark it as ` +
        `external (esbuild: --external:${NAME}; webpack: externals; Next.js: serverExternalPackages) and deploy ` +
        `node_modules/${NAME} beside the bundle. Otherwise install it again.`,
      { cause },
    );
  }
}

export function packageVersion(): string {
  return installed().version;
}

export function pipelineSchema(): string {
  return readFileSync(join(installed().root, "pipeline.schema.json"), "utf8");
}

export function mat73WorkerPath(): string {
  const { root, isHere } = installed();
  return isHere ? join(__dirname, "../dist/mat73-worker.mjs") : join(root, "dist", "mat73-worker.mjs");
}

/** The addon's exports. Every failure is EXG_NATIVE, with advice for its cause. */
export function loadAddon(): unknown {
  const { root, isHere } = installed();
  let binary: string | undefined;
  try {
    binary = require("node-gyp-build").path(root) as string;
    checkWhole(binary);
    const addon = isHere ? require("node-gyp-build")(join(__dirname, "..")) : require("node-gyp-build")(root);
    if (typeof addon?.start !== "function") throw new Error("It is the addon of another package.");
    return addon;
  } catch (cause) {
    throw loadFailure(cause, root, binary);
  }
}
