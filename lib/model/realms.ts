// Jest, jsdom and node:vm have classes of their own, whose values `instanceof` does not know.

function hasTag(value: unknown, tag: string): boolean {
  return Object.prototype.toString.call(value) === `[object ${tag}]`;
}

export function isUrl(value: unknown): value is URL {
  return hasTag(value, "URL");
}

export function isAbortSignal(value: unknown): value is AbortSignal {
  return value instanceof AbortSignal || hasTag(value, "AbortSignal");
}

/** An object literal, parsed JSON or an object without a prototype. */
export function isPlainObject(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
