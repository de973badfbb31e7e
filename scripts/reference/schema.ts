// The JSON Schema of a list of steps. It has the fields and their kinds; ranges and order are checked as a pipeline runs.

import { ts } from "ts-morph";
import type { Schema } from "../../lib/cli/step-help";
import type { Source } from "./source";

export const STEP_TYPES = "lib/pipeline/step-types.ts";
export const REGISTRY = "lib/pipeline/registry.ts";
const MOST_DEPTH = 5;

function unionOf(members: Schema[]): Schema {
  const distinct = [...new Map(members.map((each) => [JSON.stringify(each), each])).values()];
  const values = distinct.flatMap((each) => each.enum ?? []);
  const rest = distinct.filter((each) => !each.enum);
  const all = values.length > 0 ? [{ enum: values }, ...rest] : rest;
  return all.length === 1 ? all[0] : { anyOf: all };
}

/** Undefined for what JSON can't hold. */
function schemaOf(source: Source, type: ts.Type, depth: number): Schema | undefined {
  const { checker } = source;
  const inner = (each: ts.Type): Schema => schemaOf(source, each, depth + 1) ?? {};
  const is = (flags: ts.TypeFlags): boolean => (type.flags & flags) !== 0;
  if (type.aliasSymbol?.name === "PipelineStep") return { $ref: "#/definitions/step" };
  if (is(ts.TypeFlags.Undefined | ts.TypeFlags.Never) || type.getCallSignatures().length > 0)
    return undefined;
  if (is(ts.TypeFlags.Any | ts.TypeFlags.Unknown) || depth > MOST_DEPTH) return {};
  if (is(ts.TypeFlags.BooleanLike)) return { type: "boolean" };
  if (is(ts.TypeFlags.Null)) return { type: "null" };
  if (type.isStringLiteral() || type.isNumberLiteral()) return { enum: [type.value] };
  if (is(ts.TypeFlags.StringLike)) return { type: "string" };
  if (is(ts.TypeFlags.NumberLike)) return { type: "number" };
  if (type.isUnion())
    return unionOf(
      type.types.map((each) => schemaOf(source, each, depth)).filter((each) => each !== undefined),
    );
  if (type.isIntersection() && type.types.some(({ flags }) => flags & ts.TypeFlags.String))
    return { type: "string" };
  if (checker.isTupleType(type)) {
    const items = checker.getTypeArguments(type as ts.TypeReference);
    const { minLength, fixedLength } = (type as ts.TupleTypeReference).target;
    const maxItems = fixedLength === items.length ? fixedLength : undefined;
    return { type: "array", items: unionOf(items.map(inner)), minItems: minLength, maxItems };
  }
  const element = type.getProperty("length") && type.getNumberIndexType();
  if (element) return { type: "array", items: inner(element) };
  const fields = source.fieldsOf(type);
  const value = type.getStringIndexType() ?? type.getNumberIndexType();
  if (fields.length === 0 && !value && type.getProperties().length > 0)
    return type.symbol?.declarations?.[0]?.getSourceFile().isDeclarationFile ? undefined : { type: "object" };
  const properties = fields.flatMap(({ name, type: own, comment, deprecated }) => {
    const schema = schemaOf(source, own, depth + 1);
    const description = depth > 1 ? undefined : comment || undefined;
    return schema && schema.anyOf?.length !== 0
      ? [[name, { description, deprecationMessage: deprecated, ...schema }]]
      : [];
  });
  const required = fields.filter(({ isOptional }) => !isOptional).map(({ name }) => name);
  return {
    type: "object",
    properties: properties.length > 0 ? Object.fromEntries(properties) : undefined,
    required: required.length > 0 ? required : undefined,
    // A value that a call gave, such as a model or a montage, may bring more fields.
    additionalProperties: value ? inner(value) : depth > 0,
  };
}

export function pipelineSchema(source: Source): Schema {
  const { checker } = source;
  const union = checker.getDeclaredTypeOfSymbol(
    source.exportsOf(STEP_TYPES).get("PipelineStep") as ts.Symbol,
  );
  const functions = new Map([...source.exportsOf("lib/index.ts"), ...source.exportsOf(REGISTRY)]);
  const steps = new Map<string, Schema>();
  for (const member of (union as ts.UnionType).types) {
    const { properties: { step, ...properties } = {}, ...rest } = schemaOf(source, member, 0) as Schema;
    const name = String(step.enum?.[0]);
    const own = functions.get(name);
    const description = own ? source.commentOf(own) : step.description;
    steps.set(name, {
      description,
      ...rest,
      properties: { step: { const: name, description }, ...properties },
    });
  }
  const names = [...steps.keys()].sort();
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    description: "The steps of an exg-native pipeline.",
    type: "array",
    minItems: 1,
    items: { $ref: "#/definitions/step" },
    definitions: {
      step: {
        type: "object",
        required: ["step"],
        properties: { step: { enum: names } },
        allOf: names.map((name) => ({
          if: { properties: { step: { const: name } }, required: ["step"] },
          // biome-ignore lint/suspicious/noThenProperty: it is a keyword of JSON Schema.
          then: { $ref: `#/definitions/${name}` },
        })),
      },
      ...Object.fromEntries(names.map((name) => [name, steps.get(name)])),
    },
  };
}
