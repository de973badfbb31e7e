const LONGEST_QUOTE = 80;
const LONGEST_LIST = 40;

/** Escapes control and direction characters, so that text from a file cannot drive a terminal. */
export function printable(text: string): string {
  // The pattern below takes milliseconds to compile, and most text has no need of it.
  if (!/[^ -~]/.test(text)) return text;
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A value as a message shows it: short, on one line, strings in quotes. */
export function show(value: unknown): string {
  if (typeof value === "string") {
    return `"${printable(value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value)}"`;
  }
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) {
    const isFlat = value.length <= 8 && !value.some((item) => typeof item === "object" && item !== null);
    return isFlat ? `[${value.map(show).join(", ")}]` : `an array of ${value.length}`;
  }
  if (ArrayBuffer.isView(value))
    return `a typed array (${Object.prototype.toString.call(value).slice(8, -1)})`;
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

export function showList(values: readonly unknown[]): string {
  const shown = values.slice(0, LONGEST_LIST).map(show).join(", ");
  return values.length > LONGEST_LIST ? `${shown} and ${values.length - LONGEST_LIST} more` : shown || "none";
}

/** A count with thousands separators. Intl would do, but its first use costs tens of milliseconds. */
export function count(value: number): string {
  return Number.isSafeInteger(value) ? String(value).replace(/\B(?=(\d{3})+$)/g, ",") : String(value);
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min(previous[j] + (a[i] === b[j] ? 0 : 1), previous[j + 1] + 1, row[j] + 1));
    }
    previous = row;
  }
  return previous[b.length];
}

/** ` Did you mean "x"?` for the candidate nearest to a mistyped name, or nothing if none is near. */
export function suggestion(name: string, candidates: readonly string[]): string {
  const fold = (text: string): string =>
    text
      .slice(0, LONGEST_QUOTE)
      .toLowerCase()
      .replace(/[_\s-]/g, "");
  const typed = fold(name);
  let best: string | undefined;
  let bestDistance = Math.max(2, typed.length / 2) + 0.1;
  for (const candidate of candidates) {
    const known = fold(candidate);
    const isPart = typed.length >= 3 && known.includes(typed);
    const distance = Math.min(editDistance(typed, known), isPart ? 1.5 : Number.POSITIVE_INFINITY);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best === undefined ? "" : ` Did you mean ${show(best)}?`;
}

/** Enough for the side channels of any real recording. */
const MOST_NOTED = 64;

/** Channels, each with a note: "SpO2" (1 Hz). */
export function showNoted(
  chNames: readonly string[],
  rows: readonly number[],
  note: (row: number) => string,
): string {
  const listed = rows.slice(0, MOST_NOTED).map((row) => `${show(chNames[row])} (${note(row)})`);
  return listed.join(", ") + (rows.length > MOST_NOTED ? ` and ${count(rows.length - MOST_NOTED)} more` : "");
}
