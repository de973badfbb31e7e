// Options that a release named otherwise. The old name stays in the schema beside the new one, and `parseOptions` moves its value.

import { isDeepStrictEqual } from "node:util";
import * as z from "zod/mini";
import { invalid } from "./errors";
import { show } from "./text";

type Options = Record<string, unknown>;
type Alias = readonly [old: string, current: string];

const currentNames = new WeakMap<object, string>();
const aliasLists = new WeakMap<object, Alias[]>();

/** The schema of an old name of the option `current`. `schema` is that option's, without its default. */
export function aliasOf<T extends z.ZodMiniType>(current: string, schema: T): z.ZodMiniOptional<T> {
  const alias = z.optional(schema);
  currentNames.set(alias, current);
  return alias;
}

/** If `field` is the schema of an old name, the name that has replaced it. */
export function currentName(field: object): string | undefined {
  return currentNames.get(field);
}

export function aliasesIn(schema: z.core.$ZodType): Alias[] {
  let aliases = aliasLists.get(schema);
  if (!aliases) {
    const { shape = {} } = schema._zod.def as { shape?: z.core.$ZodShape };
    aliases = Object.entries(shape).flatMap(([old, field]): Alias[] => {
      const current = currentName(field);
      return current ? [[old, current]] : [];
    });
    aliasLists.set(schema, aliases);
  }
  return aliases;
}

/** Moves each value in `parsed` from an old name to the current one. `given` tells a default from a caller's value. */
export function resolveAliases(
  caller: string,
  schema: z.core.$ZodType,
  given: Options,
  parsed: Options,
): void {
  for (const [old, current] of aliasesIn(schema)) {
    const value = parsed[old];
    if (old in parsed) delete parsed[old];
    if (value === undefined) continue;
    if (given[current] !== undefined && !isDeepStrictEqual(parsed[current], value)) {
      throw invalid(
        `${caller}: ${old} is the old name of ${current}, so they must agree; got ${show(value)} and ${show(parsed[current])}. Remove ${old}.`,
      );
    }
    parsed[current] = value;
  }
}

/** Parsed options under their old names, in the schema's order: the form that manifests and queues have stored. */
export function withOldNames(schema: z.ZodMiniObject, parsed: object): Options {
  const oldNames = new Map(aliasesIn(schema).map(([old, current]) => [current, old]));
  const given = Object.keys(schema.shape).filter((key) => key in parsed);
  return Object.fromEntries(given.map((key) => [oldNames.get(key) ?? key, (parsed as Options)[key]]));
}
