// Picks the few fields that a recording needs out of a set, which has some forty.

import { checkLimit } from "../../model/limits";
import { yieldToEventLoop } from "../../model/turns";
import type { MatArray, MatContext, Member, Numeric, Stored } from "./mat";

/** `null` if it is empty, or neither one number nor a text. */
export type Scalar = string | number | null;
/** A struct array, as a column for each field. */
export type Table = Record<string, Scalar[] | undefined>;

export interface SetFields {
  scalars: Record<string, Scalar | undefined>;
  chanlocs: Table;
  event: Table;
  /** The samples, or the name of their file. */
  data?: string | (Stored & { dims: number[] });
  /** Whether the file is a list of sets. */
  isList?: boolean;
}

const SCALARS = ["nbchan", "pnts", "trials", "srate"];
const COLUMNS = { chanlocs: ["labels", "type", "X", "Y", "Z"], event: ["type", "latency", "duration"] };
/** What an entry of a table takes in memory, about. */
const ENTRY_BYTES = 32;

export function wantedFields(events: boolean): string[] {
  return ["EEG", "ALLEEG", "data", "chanlocs", ...SCALARS, ...(events ? ["event"] : [])];
}

/** A number, or as a name the text that MNE-Python makes of it: "7" if stored as an integer, else "7.0". */
function numberAt(array: Numeric, index: number, field: string): Scalar {
  const value = array.at(index);
  if (field !== "type" && field !== "labels") return value;
  if (Number.isNaN(value)) return "nan";
  return array.isFloat && Number.isInteger(value) ? value.toFixed(1) : String(value);
}

class Collector {
  readonly fields: SetFields = { scalars: {}, chanlocs: {}, event: {} };
  readonly #context: MatContext;
  readonly #wanted: readonly string[];
  #bytes = 0;

  constructor(context: MatContext, wanted: readonly string[]) {
    this.#context = context;
    this.#wanted = wanted;
  }

  async set(members: Iterable<Member> | AsyncIterable<Member>, depth: number): Promise<void> {
    const { fields } = this;
    this.#checkDepth(depth);
    for await (const member of members) {
      await yieldToEventLoop(this.#context.signal);
      if (!member) continue;
      const [name, value] = member;
      if (name === "EEG" || name === "ALLEEG") {
        if (value.kind !== "struct") continue;
        if (name === "ALLEEG" || value.length > 1) fields.isList = true;
        else await this.set(value.members(this.#wanted), depth + 1);
      } else if (name === "chanlocs" || name === "event") {
        fields[name] = {};
        await this.#table(value, COLUMNS[name], fields[name], depth + 1);
      } else if (name !== "data") {
        fields.scalars[name] = this.#scalar(value, name, depth);
      } else if (value.kind === "numeric") {
        fields.data = { dims: value.dims, ...(await value.stored()) };
      } else if (value.kind === "text") {
        fields.data = value.text();
      }
    }
  }

  /** From an array of structs, a cell array of them, or one struct of columns. */
  async #table(array: MatArray, names: string[], table: Table, depth: number): Promise<void> {
    const { signal } = this.#context;
    this.#checkDepth(depth);
    if (array.kind === "cell") {
      for (const item of array.items()) {
        this.#charge(ENTRY_BYTES);
        await this.#table(item, names, table, depth + 1);
        // A struct of a cell array may lack a field that the others have.
        const rows = Math.max(...names.map((name) => table[name]?.length ?? 0));
        for (const name of names) while ((table[name]?.length ?? 0) < rows) this.#add(table, name, null);
        await yieldToEventLoop(signal);
      }
    }
    if (array.kind !== "struct") return;
    for (const member of array.members(names)) {
      const pause = yieldToEventLoop(signal);
      if (pause) await pause;
      if (!member) continue;
      const [name, value] = member;
      if (array.length === 1 && value.kind === "cell") {
        for (const item of value.items()) {
          this.#add(table, name, this.#scalar(item, name, depth + 1));
          await yieldToEventLoop(signal);
        }
      } else if (array.length === 1 && value.kind === "numeric") {
        for (let i = 0; i < value.length; i++) {
          this.#add(table, name, numberAt(value, i, name));
          await yieldToEventLoop(signal);
        }
      } else {
        this.#add(table, name, this.#scalar(value, name, depth));
      }
    }
  }

  #scalar(array: MatArray, field: string, depth: number): Scalar {
    this.#checkDepth(depth);
    if (array.kind === "text") return array.text();
    if (array.kind === "numeric" && array.length === 1) return numberAt(array, 0, field);
    if (array.kind !== "cell" || array.length !== 1) return null;
    const [item] = array.items();
    return this.#scalar(item, field, depth + 1);
  }

  #add(table: Table, name: string, value: Scalar): void {
    this.#charge(ENTRY_BYTES + (typeof value === "string" ? value.length : 0));
    table[name] ??= [];
    table[name].push(value);
  }

  #charge(bytes: number): void {
    const { name, limits } = this.#context;
    this.#bytes += bytes;
    if (this.#bytes <= limits.maxHeaderBytes) return;
    checkLimit("maxHeaderBytes", this.#bytes, `${name}: the size of the channels and events so far`, limits);
  }

  #checkDepth(depth: number): void {
    const { name, limits } = this.#context;
    if (depth > limits.maxNesting) checkLimit("maxNesting", depth, `${name}: the depth of nesting`, limits);
  }
}

/** The fields among a file's variables, or inside its variable `EEG`. */
export async function collectFields(
  variables: Iterable<Member> | AsyncIterable<Member>,
  wanted: readonly string[],
  context: MatContext,
): Promise<SetFields> {
  const collector = new Collector(context, wanted);
  await collector.set(variables, 1);
  return collector.fields;
}
