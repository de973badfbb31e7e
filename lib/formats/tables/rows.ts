// Plain objects as a table. Their keys are the columns, and their values tell the types.

import { types } from "node:util";
import { invalid, throwIfAborted } from "../../model/errors";
import { isPlainObject } from "../../model/realms";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { untilAborted } from "../remote/reader";
import {
  type ColumnType,
  checkWidth,
  type Group,
  type Grouping,
  rowsInGroup,
  TABLE_VERSION,
  type Table,
} from "./table";

const CALLER = "writeTable";
const ROWS_A_TURN = 256;

type Rows = Iterable<object> | AsyncIterable<object>;

const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || types.isTypedArray(value);

/** Undefined where the value doesn't tell. */
function typeOf(value: unknown): ColumnType | undefined {
  if (value === null || value === undefined) return undefined;
  if (isList(value)) {
    const first = Array.prototype.find.call(value, (each) => each !== null && each !== undefined);
    return first === undefined ? undefined : typeof first === "number" ? "number[]" : "string[]";
  }
  if (typeof value === "number") return "number";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "bigint") return "integer";
  return types.isDate(value) ? "date" : "string";
}

/** A copy of the value as such a column holds it, or undefined if it doesn't fit. */
function cellOf(value: unknown, type: ColumnType): unknown {
  if (value === null || value === undefined) return null;
  switch (type) {
    case "number":
    case "boolean":
      return typeof value === type ? value : undefined;
    case "integer":
      if (typeof value === "bigint") return value === BigInt.asIntN(64, value) ? value : undefined;
      return Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
    case "date":
      return types.isDate(value) && !Number.isNaN(value.getTime()) ? new Date(value.getTime()) : undefined;
    case "string":
      return typeof value === "string" ? value : isPlainObject(value) ? asJson(value) : undefined;
    default: {
      if (!isList(value)) return undefined;
      const items = Array.from(value, (item) => cellOf(item, type === "number[]" ? "number" : "string"));
      return items.includes(undefined) ? undefined : items;
    }
  }
}

function asJson(value: object): string | undefined {
  try {
    return JSON.stringify(value, (_, each) => (types.isTypedArray(each) ? [...each] : each));
  } catch {
    return undefined;
  }
}

/** The columns so far. Until they are fixed, a row may add one or tell its type. */
class Schema {
  readonly types: Map<string, ColumnType | undefined>;
  /** Those that have had only empty lists. */
  readonly #lists = new Set<string>();
  #fixedAt?: number;

  constructor(private readonly stated: Readonly<Record<string, ColumnType>>) {
    this.types = new Map(Object.entries(stated));
  }

  learn(row: object, at: number): void {
    if (!isPlainObject(row))
      throw invalid(`${CALLER}: row ${count(at)} must be a plain object; got ${show(row)}.`);
    for (const name of Object.keys(row)) {
      if (this.types.get(name)) continue;
      const value = (row as Record<string, unknown>)[name];
      if (this.#fixedAt === undefined) {
        this.types.set(name, typeOf(value));
        if (isList(value)) this.#lists.add(name);
      } else if (value !== undefined) {
        throw invalid(
          `${CALLER}: row ${count(at)} has ${show(name)}, which the first ${count(this.#fixedAt)} rows lack. ` +
            "Give its type in columns.",
        );
      }
    }
    checkWidth(CALLER, this.types.size);
  }

  /** A measure that could not be taken is the usual cause of a column of nulls. */
  fix(rows: number): void {
    this.#fixedAt ??= rows;
    for (const [name, type] of this.types)
      this.types.set(name, type ?? (this.#lists.has(name) ? "string[]" : "number"));
  }

  /** Adds the row to the columns' values. Columns that it brings get nulls for the `before` rows. */
  add(row: object, at: number, values: unknown[][], before: number): void {
    let c = 0;
    for (const [name, known] of this.types) {
      const value = Object.hasOwn(row, name) ? (row as Record<string, unknown>)[name] : null;
      const type = known ?? (isList(value) ? "string[]" : "number");
      const cell = cellOf(value, type);
      const wasList = this.#fixedAt === undefined && this.#lists.has(name);
      if (cell === undefined || (wasList && cell !== null && !isList(cell))) {
        const remedy = Object.hasOwn(this.stated, name) ? "" : ", or give the type in columns";
        const expected = cell === undefined ? type : "list";
        throw invalid(
          `${CALLER}: the column ${show(name)} is of the type ${expected}, and row ${count(at)} has ${show(value)}. ` +
            `Convert the value${remedy}.`,
        );
      }
      values[c] ??= new Array(before).fill(null);
      values[c++].push(cell);
    }
  }
}

/**
 * The columns come from all of an array, and else from the first group. A row is copied at once, and may be reused.
 * If `use` fails, the rows' iterator is closed.
 */
export async function withRowTable<T>(
  rows: Rows,
  columns: Readonly<Record<string, ColumnType>>,
  grouping: Grouping,
  use: (table: Table) => Promise<T>,
): Promise<T> {
  const { signal } = grouping;
  const schema = new Schema(columns);
  for (const [at, row] of Array.isArray(rows) ? rows.entries() : []) {
    schema.learn(row, at);
    if (at % ROWS_A_TURN === 0) await yieldToEventLoop(signal);
  }
  async function* gather(): AsyncGenerator<Group> {
    let group = { rows: 0, values: [] as unknown[][] };
    let at = 0;
    for await (const row of rows) {
      throwIfAborted(signal);
      schema.learn(row, at);
      schema.add(row, at++, group.values, group.rows++);
      if (at % ROWS_A_TURN === 0) await yieldToEventLoop(signal);
      // A cell of a plain array takes several times the memory of a float.
      if (group.rows < rowsInGroup(4 * schema.types.size, grouping)) continue;
      schema.fix(at);
      yield group;
      group = { rows: 0, values: [] };
    }
    schema.fix(at);
    if (group.rows > 0) yield group;
  }
  const gathered = gather();
  const next = async (): Promise<Group | undefined> =>
    (await (signal ? untilAborted(gathered.next(), signal) : gathered.next())).value;
  try {
    let group = await next();
    if (group && schema.types.size === 0) throw invalid(`${CALLER}: the rows have no keys. Give them some.`);
    async function* groups(): AsyncGenerator<Group> {
      for (; group; group = await next()) yield group;
    }
    const found = [...schema.types].map(([name, type]) => ({ name, type: type as ColumnType }));
    return await use({ columns: found, metadata: TABLE_VERSION, groups: groups() });
  } finally {
    // Not awaited: it waits for a row that may never come.
    gathered.return(undefined).catch(() => {});
  }
}
