// What is done to each file of the bundle, so that it loads and runs sooner.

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

/** One wide character doubles the whole text in memory, and slows V8's scan of it. */
function inAscii(code: string): string {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** The code stays readable, and a comment names each source file, so a stack trace needs no source map. */
export const tuneChunks: Plugin = {
  name: "tune-chunks",
  renderChunk: (code: string): string => inAscii(withPlainExports(code)),
};
