/** Each spelling of each flag in a help text, with "<>" if it takes a value, and with each of its choices. */
export function flagsIn(help: string): string[] {
  return help
    .split(/\n(?= {2}-)/)
    .slice(1)
    .flatMap((entry) => {
      const [usage] = entry.trim().split(/ {2}|\n/);
      const value = usage.includes("...>") ? " <...>" : usage.includes("<") ? " <>" : "";
      const choices = /\(choices:([^)]*)/.exec(entry)?.[1].match(/"[^"]*"/g) ?? [];
      const spellings = usage.match(/(?<![\w-])--?[a-zA-Z][\w-]*/g) ?? [];
      return spellings.flatMap((flag) => [
        flag + value,
        ...choices.map((choice) => `${flag} ${choice.slice(1, -1)}`),
      ]);
    });
}

/** The path of every key in a JSON value. */
export function keysIn(value: unknown, path = ""): string[] {
  if (Array.isArray(value)) return [...new Set(value.flatMap((item) => keysIn(item, `${path}[]`)))];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => [
    `${path}.${key}`,
    ...keysIn(inner, `${path}.${key}`),
  ]);
}
