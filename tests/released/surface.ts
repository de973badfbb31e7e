// Reads what the type declarations of the first release offer (surface.json), and what the second added
// (surface-2.json). Never write those files again.
//
// Each export maps paths to the members found there. In a path, "(1:options)" is a parameter, "()" the
// result, "[]" an element and "step=filter" one kind of step. The member "=fft" is the string "fft".
import { readFileSync } from "node:fs";
import { join } from "node:path";

export type Members = Record<string, string>;
type EntryPoint = Record<"values" | "types", Record<string, Members>>;

export const ROOT = join(import.meta.dirname, "../..");
export const frozen = (name: string) => JSON.parse(readFileSync(join(import.meta.dirname, name), "utf8"));
export const SURFACE: [string, EntryPoint][] = ["surface.json", "surface-2.json"].flatMap((name) =>
  Object.entries<EntryPoint>(frozen(name)),
);

export function placesOf(members: Members): { path: string[]; names: string[]; strings: string[] }[] {
  return Object.entries(members).map(([path, list]) => {
    const all = list.split(" ");
    return {
      path: path.split("/").slice(1),
      names: all.filter((member) => !member.startsWith("=")),
      strings: all.filter((member) => member.startsWith("=")).map((member) => member.slice(1)),
    };
  });
}

/** The position of the parameter that a part of a path stands for, or NaN. */
export const positionOf = (part: string): number => Number(/^\((\d+):/.exec(part)?.[1]);
