// Cuts the compiler's declarations down to what the entry points reach. The rest speaks of zod, which users need not have.

import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** A declaration, or one name of an import or export list. */
interface Statement {
  text: string;
  /** The name that it binds in its file. */
  local?: string;
  /** The name that other files get it by; "*" for `export * from`. */
  exported?: string;
  /** What it takes from another file. */
  source?: { from: string; name: string };
}

const COMMENT = /\/\*[\s\S]*?\*\//g;
// The compiler starts each statement, or its comment, at the margin, and indents all else but closing brackets.
const STATEMENT = /^(?:\/\*[\s\S]*?\*\/\s*)*[a-z].*(?:\n[\s}\])>].*)*/gm;
const LIST = /^(import|export) (type )?\{([^}]*)\}(?: from "(.+)")?;$/;
const STAR = /^(?:export (?:type )?\*|import (?:type )?\* as (\w+)) from "(.+)";$/;
const DECLARATION = /^(export )?(?:declare )?(?:abstract )?(?:class|const|function|interface|type) ([\w$]+)/;

function parseStatement(text: string): Statement[] {
  const code = text.replace(COMMENT, "").trim();
  const list = LIST.exec(code);
  if (list) {
    const [, verb, type = "", items, from] = list;
    return (items.match(/[^,\s][^,]*/g) ?? []).map((item) => {
      const [name, alias = name] = item
        .trim()
        .replace(/^type /, "")
        .split(" as ");
      return {
        text: `${verb} ${type}{ ${item.trim()} }${from ? ` from "${from}"` : ""};`,
        [verb === "import" ? "local" : "exported"]: alias,
        source: from ? { from, name } : undefined,
      };
    });
  }
  const star = STAR.exec(code);
  if (star)
    return [
      { text, local: star[1], exported: star[1] ? undefined : "*", source: { from: star[2], name: "*" } },
    ];
  const declared = DECLARATION.exec(code);
  if (declared) return [{ text, local: declared[2], exported: declared[1] && declared[2] }];
  throw new Error(`Expected an import, an export or a declaration; got: ${code.slice(0, 80)}`);
}

/** The names that a declaration may refer to: its words, less comments, strings and the names of members. */
function namesIn(text: string): string[] {
  const code = text.replace(COMMENT, "").replace(/"[^"\n]*"|\.[\w$]+(?<!\.\.\.[\w$]+)/g, "");
  return code.replace(/(?<=(?:^|[(,{])\s*(?:readonly )?)[\w$]+\??[:(]/gm, "").match(/[\w$]+/g) ?? [];
}

/** Lets an option be given as `undefined` under `exactOptionalPropertyTypes`, as the schemas do. */
function allowUndefined({ text, local = "" }: Statement): string {
  if (!/(Options|Params)$/.test(local)) return text;
  return text.replace(/^( +\w+\?: )(.*);$/gm, (line, key: string, type: string) => {
    if (type.endsWith("undefined")) return line;
    if (type === "Partial<Limits>")
      return `${key}{ [K in keyof Limits]?: Limits[K] | undefined } | undefined;`;
    return `${key}${type.includes("=>") ? `(${type})` : type} | undefined;`;
  });
}

/** Rewrites the declarations in `folder`, and removes the files of which nothing is left. */
export function pruneDeclarations(folder: string, entries: readonly string[]): void {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".d.ts"))
    .map((name) => join(folder, name));
  const files = new Map<string, Statement[]>();
  const kept = new Set<Statement>();

  function statementsOf(path: string): Statement[] {
    const statements =
      files.get(path) ?? (readFileSync(path, "utf8").match(STATEMENT) ?? []).flatMap(parseStatement);
    files.set(path, statements);
    return statements;
  }

  function keepExport(importer: string, from: string, name: string): void {
    if (!from.startsWith(".")) return;
    const base = join(dirname(importer), from);
    const path = existsSync(`${base}.d.ts`) ? `${base}.d.ts` : join(base, "index.d.ts");
    for (const statement of statementsOf(path)) {
      const { exported } = statement;
      if (exported && (name === "*" || exported === "*" || exported === name)) keep(path, statement);
    }
  }

  function keep(path: string, statement: Statement): void {
    if (kept.has(statement)) return;
    kept.add(statement);
    const { source, text } = statement;
    if (source) {
      keepExport(path, source.from, source.name);
      return;
    }
    for (const [, from, name = "*"] of text.matchAll(/import\("([^"]+)"\)(?:\.([\w$]+))?/g))
      keepExport(path, from, name);
    const names = new Set(namesIn(text));
    for (const other of statementsOf(path)) if (other.local && names.has(other.local)) keep(path, other);
  }

  for (const entry of entries) keepExport(entry, `./${basename(entry, ".d.ts")}`, "*");
  for (const path of paths) {
    const texts = files
      .get(path)
      ?.filter((statement) => kept.has(statement))
      .map(allowUndefined);
    // Without `export {}`, a declaration file exports even what is not marked so.
    if (texts) writeFileSync(path, `${[...texts, "export {};"].join("\n")}\n`);
    else rmSync(path);
  }
}
