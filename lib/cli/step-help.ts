// Help on the steps of a pipeline, from the JSON Schema that the package ships.

/** The part of JSON Schema that pipeline.schema.json uses. */
export interface Schema {
  description?: string;
  /** What to use instead. Editors strike such a field out. */
  deprecationMessage?: string;
  type?: string;
  enum?: (string | number)[];
  anyOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  definitions?: Record<string, Schema>;
  [keyword: string]: unknown;
}

export interface StepHelp {
  name: string;
  description: string;
  fields: { name: string; kind: string; isOptional: boolean; description: string }[];
}

function kindOf({ type, enum: values, anyOf, items, $ref }: Schema): string {
  if (values) return values.map((value) => JSON.stringify(value)).join(" | ");
  if (anyOf) return [...new Set(anyOf.map(kindOf))].join(" | ");
  if (!items) return $ref ? "step" : (type ?? "any");
  const inner = kindOf(items);
  return inner.includes(" | ") ? `(${inner})[]` : `${inner}[]`;
}

export function helpOf({ definitions: { step: _, ...steps } = {} }: Schema): StepHelp[] {
  return Object.entries(steps).map(([name, { description = "", properties = {}, required = [] }]) => ({
    name,
    description,
    fields: Object.entries(properties)
      .filter(([field, { deprecationMessage }]) => field !== "step" && deprecationMessage === undefined)
      .map(([field, schema]) => ({
        name: field,
        kind: kindOf(schema),
        isOptional: !required.includes(field),
        description: schema.description ?? "",
      }))
      .sort((a, b) => Number(a.isOptional) - Number(b.isOptional)),
  }));
}

export const firstSentence = (text: string): string => text.replace(/(?<=\.) [A-Z`].*/, "");

export function listLines(steps: readonly StepHelp[]): string[] {
  const width = Math.max(...steps.map(({ name }) => name.length));
  return steps.map(({ name, description }) => `${name.padEnd(width)}  ${firstSentence(description)}`);
}

export function stepLines({ name, description, fields }: StepHelp): string[] {
  return [
    `${name}: ${description}`,
    ...fields.flatMap((field) => [
      "",
      `  ${field.name}${field.isOptional ? "?" : ""}: ${field.kind}`,
      ...(field.description ? [`      ${field.description}`] : []),
    ]),
  ];
}
