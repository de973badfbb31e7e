// What is done to each file of the bundle, so that it loads and runs sooner.

import { transform } from "esbuild";
import type { Plugin } from "rolldown";

const GETTER =
  /^Object\.defineProperty\(exports, "([\w$]+)", \{\s*enumerable: true,\s*get: function ?\(\) \{\s*return ([\w$]+);\s*\}\s*\}\);/gm;
const FIXED = /^(?:const|(?:async )?function\*?) ([\w$]+)|^var ([\w$]+) = class\b/gm;

/** Rolldown puts a getter before every call from one chunk into another. Constants, functions and classes need none. */
function withPlainExports(code: string): string {
  const fixed = new Set(Array.from(code.matchAll(FIXED), (match) => match[1] ?? match[2]));
  return code.replace(GETTER, (getter, name, local) =>
    fixed.has(local) ? `exports.${name} = ${local};` : getter,
  );
}

/** esbuild escapes strings but not regular expressions, and one wide character doubles the whole text in memory. */
function inAscii(code: string): string {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/**
 * Half of the time to load is V8's scan of the text, which is quicker when that is short and all ASCII. Top-level
 * functions and methods keep their names for stack traces, and lines stay short, since Node prints the one that threw.
 */
export const compactChunks: Plugin = {
  name: "compact-chunks",
  async renderChunk(code: string): Promise<string> {
    if (process.env.EXG_READABLE) return withPlainExports(code);
    const settings = { minifyWhitespace: true, minifyIdentifiers: true, lineLimit: 200, target: "node20" };
    return inAscii((await transform(withPlainExports(code), settings)).code);
  },
};
