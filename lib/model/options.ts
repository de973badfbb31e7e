import { types } from "node:util";
import * as z from "zod/mini";
import { currentName, resolveAliases } from "./aliases";
import { invalid } from "./errors";
import { copyPlain, plainBytes } from "./plain";
import { isAbortSignal, isPlainObject } from "./realms";
import { show, showList, suggestion } from "./text";

/** Makes every key count, at any depth: assignability alone overlooks an optional one that one side lacks. */
type Spelled<T> = T extends ArrayBufferView | AbortSignal | ((...args: never[]) => unknown)
  ? T
  : T extends readonly (infer Item)[]
    ? Spelled<Item>[]
    : { [K in keyof T]-?: Spelled<T[K]> };
type Mutual<A, B> = [A, B] extends [B, A] ? true : false;
type Same<A, B> = Mutual<A, B> extends true ? Mutual<Spelled<A>, Spelled<B>> : false;
export type Differing<A, B> = {
  [K in keyof A | keyof B]: K extends keyof A & keyof B ? (Same<A[K], B[K]> extends true ? never : K) : K;
}[keyof A | keyof B];
type Agreeing<A, B> = Same<A, B> extends true ? unknown : { differsFromItsInterfaceIn: Differing<A, B> };

/** `tied<Options>()(schema)` is `schema`, and compiles only if that takes exactly what `Options` declares. */
export function tied<Options>(): <T extends z.ZodMiniType>(schema: T & Agreeing<z.input<T>, Options>) => T {
  return (schema) => schema;
}

// Each schema's error text completes the sentence "<option> must be …".
export const finite = z.number("a finite number");
export const positive = z.number("a positive number").check(z.gt(0, "a positive number"));
export const nonNegative = z.number("a number, 0 or more").check(z.gte(0, "a number, 0 or more"));
export const index = z.int("a whole number, 0 or more").check(z.gte(0, "a whole number, 0 or more"));
export const positiveInt = z.int("a whole number, 1 or more").check(z.gte(1, "a whole number, 1 or more"));
export const flag = z.boolean("true or false");
export const text = z.string("a string");
export type Numbers = Float32Array | Float64Array | Int32Array | Uint32Array;
const LONGEST_TYPED_LIST = 2 ** 20;

function asArray(value: unknown): unknown {
  return types.isTypedArray(value) && value.length <= LONGEST_TYPED_LIST ? [...value] : value;
}

/** An array or tuple that may be read-only or, since results hold their numbers so, a typed array. */
export function list<T extends z.ZodMiniType<readonly unknown[], readonly unknown[]>>(
  schema: T,
): z.ZodMiniType<
  Readonly<z.output<T>>,
  Readonly<z.input<T>> | (z.input<T> extends number[] ? Numbers : never)
> {
  return z.pipe(z.transform(asArray), schema) as never;
}

export const names = list(z.array(text, "an array of strings"));

export const nameOrIndex = z.union([text, index], "a channel name or index");

const pick = z.union([text, index], "a channel name, index or type");
/** Channels by name, index or type word such as "eeg". One name or word needs no array. */
export type Picks = string | readonly (string | number)[];
export const picks = tied<Picks>()(
  z.union([text, list(z.array(pick))], "an array of channel names, indices or type words"),
);

export function oneOf<const T extends readonly string[]>(
  ...values: T
): z.ZodMiniEnum<{ [K in T[number]]: K }> {
  return z.enum(values, `one of ${showList(values)}`);
}

export function autoOr<T extends z.ZodMiniType>(
  schema: T,
  expected: string,
): z.ZodMiniDefault<z.ZodMiniUnion<readonly [z.ZodMiniLiteral<"auto">, T]>> {
  return z._default(z.union([z.literal("auto"), schema], `"auto" or ${expected}`), "auto" as never);
}

export const dtype = oneOf("float32", "float64");

/** The options of every promise-returning call. */
export interface CallOptions {
  /** Cancels the call, which then rejects. Default: none. */
  signal?: AbortSignal;
  /** The most threads that the call may use; the result is the same. Default: as set by `configure`. */
  threads?: number;
  /** Called with the fraction done, at most every 25 ms during native work, and with 1 at the end. Default: none. */
  onProgress?: (fraction: number) => void;
}

export const callShape = {
  signal: z.optional(z.custom<AbortSignal>(isAbortSignal, "an AbortSignal")),
  threads: z.optional(positiveInt),
  onProgress: z.optional(
    z.custom<(fraction: number) => void>((value) => typeof value === "function", "a function"),
  ),
};
export const callSchema = tied<CallOptions>()(z.strictObject(callShape));

export interface InPlaceOptions {
  /** Writes the result over the input's samples, which saves their memory. Default: false. */
  inPlace?: boolean;
}
export const inPlaceShape = { inPlace: z._default(flag, false) };

/** The keys of the object schema that `path` leads to. */
function keysAt(schema: z.core.$ZodType, path: readonly PropertyKey[]): string[] {
  const def = schema._zod.def as {
    shape?: Record<PropertyKey, z.core.$ZodType>;
    innerType?: z.core.$ZodType;
    out?: z.core.$ZodType;
    element?: z.core.$ZodType;
    options?: z.core.$ZodType[];
  };
  const inner = def.innerType ?? def.out;
  if (inner) return keysAt(inner, path);
  if (def.options) return def.options.flatMap((option) => keysAt(option, path));
  if (path.length === 0)
    return Object.entries(def.shape ?? {}).flatMap(([key, field]) => (currentName(field) ? [] : key));
  const next = def.element ?? def.shape?.[path[0]];
  return next ? keysAt(next, path.slice(1)) : [];
}

function explain(issue: z.core.$ZodIssue, schema: z.core.$ZodType, value: unknown, whole: string): string {
  const path = issue.path
    .map((key, i) => (typeof key === "number" ? `[${key}]` : `${i ? "." : ""}${String(key)}`))
    .join("");
  if (issue.code === "unrecognized_keys") {
    const known = keysAt(schema, issue.path);
    const hint = suggestion(issue.keys[0], known) || ` The options are ${showList(known)}.`;
    return `unknown option ${show(issue.keys[0])}${path ? ` in ${path}` : ""}.${hint}`;
  }
  const got = issue.path.reduce(
    (outer: unknown, key) => (outer as Record<PropertyKey, unknown>)?.[key],
    value,
  );
  const isUnworded = issue.code === "invalid_type" && issue.message.startsWith("Invalid input");
  const expected = isUnworded ? `of type ${issue.expected}` : issue.message;
  const subject = !path || path.startsWith("[") ? `${whole}${path}` : path;
  return `${subject} must be ${expected}; got ${show(got)}.`;
}

/** Checks the argument called `name` of the call `caller`, and fills in its defaults. */
export function parseArgument<T extends z.ZodMiniType>(
  caller: string,
  name: string,
  schema: T,
  value: unknown,
): z.output<T> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  // A mistyped name explains the missing value that it causes, so it goes first.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  throw invalid(`${caller}: ${explain(issue, schema, value, name)}`);
}

/** MNE's None is the default of many options, and JSON's only way to say so. */
function withoutNulls(schema: z.core.$ZodType, value: object): object {
  const { shape = {} } = schema._zod.def as { shape?: Record<string, z.ZodMiniType> };
  const isLeftOut = (key: string): boolean =>
    Object.hasOwn(shape, key) && shape[key].def.type === "optional" && !shape[key].safeParse(null).success;
  return Object.fromEntries(
    Object.entries(value).filter(([key, given]) => given !== null || !isLeftOut(key)),
  );
}

/** What each schema makes of no options, where that is plain data. Most calls set none. */
const defaultOptions = new WeakMap<object, object>();
const MOST_DEFAULT_BYTES = 4096;

/** Whether no option is set, and none is unknown. */
function isUnset(schema: z.core.$ZodType, value: unknown): boolean {
  if (value === undefined) return true;
  const { shape } = schema._zod.def as { shape?: object };
  if (!shape || !value || Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const key of Object.getOwnPropertyNames(value))
    if ((value as Record<string, unknown>)[key] !== undefined || !Object.hasOwn(shape, key)) return false;
  return true;
}

export function parseOptions<T extends z.ZodMiniType>(
  caller: string,
  schema: T,
  value: unknown,
): z.output<T> {
  if (isUnset(schema, value)) {
    const known = defaultOptions.get(schema);
    if (known) return copyPlain(known) as z.output<T>;
    const defaults = parseArgument(caller, "options", schema, {});
    if (plainBytes(defaults, MOST_DEFAULT_BYTES) <= MOST_DEFAULT_BYTES)
      defaultOptions.set(schema, copyPlain(defaults as object));
    return defaults;
  }
  const hasNull = isPlainObject(value) && Object.values(value).includes(null);
  const given = hasNull ? withoutNulls(schema, value) : value;
  const parsed = parseArgument(caller, "options", schema, given);
  resolveAliases(caller, schema, given as never, parsed as never);
  return parsed;
}
