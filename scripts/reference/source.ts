// What the types and comments of lib/ say, as the compiler sees it.

import { join } from "node:path";
import { Project, ts } from "ts-morph";
import { root } from "../build/shell";

/** An option, or a field of a result. */
export interface Field {
  name: string;
  type: ts.Type;
  /** The type as it is written in the source. */
  written: string;
  isOptional: boolean;
  comment: string;
  /** What to use instead. */
  deprecated?: string;
}

const oneLine = (text: string): string => text.replace(/\s+/g, " ").trim();

export class Source {
  readonly checker: ts.TypeChecker;
  readonly #project: Project;

  /** `entries` are paths from the repository's root. */
  constructor(entries: readonly string[]) {
    this.#project = new Project({
      tsConfigFilePath: join(root, "tsconfig.json"),
      skipAddingFilesFromTsConfig: true,
    });
    for (const entry of entries) this.#project.addSourceFileAtPath(join(root, entry));
    this.#project.resolveSourceFileDependencies();
    this.checker = this.#project.getTypeChecker().compilerObject;
  }

  /** By the name that they are exported under, in alphabetical order. */
  exportsOf(entry: string): Map<string, ts.Symbol> {
    const file = this.#project.getSourceFileOrThrow(join(root, entry));
    const symbols = this.checker.getExportsOfModule(file.getSymbolOrThrow().compilerSymbol);
    const target = (symbol: ts.Symbol): ts.Symbol =>
      symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
    const sorted = symbols.toSorted((a, b) => a.name.localeCompare(b.name, "en"));
    return new Map(sorted.map((symbol) => [symbol.name, target(symbol)]));
  }

  commentOf(documented: ts.Symbol | ts.Signature): string {
    return oneLine(ts.displayPartsToString(documented.getDocumentationComment(this.checker)));
  }

  deprecationOf(symbol: ts.Symbol): string | undefined {
    const tag = symbol.getJsDocTags(this.checker).find(({ name }) => name === "deprecated");
    return tag && oneLine(ts.displayPartsToString(tag.text));
  }

  /** The public fields that lib/ declares. Of a union, those of any of its members. */
  fieldsOf(type: ts.Type): Field[] {
    const members = type.isUnion() ? type.types : [type];
    const fields = new Map<string, Field>();
    for (const symbol of members.flatMap((member) => member.getProperties())) {
      const declaration = symbol.declarations?.[0] as ts.PropertySignature | undefined;
      const isOwn = declaration?.getSourceFile().fileName.startsWith(join(root, "lib"));
      if (!declaration || !isOwn || /^(#|~|__)/.test(symbol.name)) continue;
      if (ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier)
        continue;
      const own = this.checker.getTypeOfSymbol(symbol);
      if (own.flags & ts.TypeFlags.Undefined || fields.has(symbol.name)) continue;
      fields.set(symbol.name, {
        name: symbol.name,
        type: own,
        written: oneLine(
          declaration.type?.getText().replace(/\/\*.*?\*\//gs, "") ?? this.checker.typeToString(own),
        ),
        isOptional:
          (symbol.flags & ts.SymbolFlags.Optional) !== 0 ||
          members.some((each) => each.flags & ts.TypeFlags.Object && !each.getProperty(symbol.name)),
        comment: this.commentOf(symbol),
        deprecated: this.deprecationOf(symbol),
      });
    }
    return [...fields.values()];
  }

  /** With a rest parameter that is a tuple spread out. */
  parametersOf(signature: ts.Signature): { name: string; isOptional: boolean; type: ts.Type }[] {
    return signature.parameters.flatMap((parameter) => {
      const declaration = parameter.valueDeclaration as ts.ParameterDeclaration;
      const type = this.checker.getTypeOfSymbol(parameter);
      if (!declaration.dotDotDotToken || !this.checker.isTupleType(type)) {
        const name = ts.isIdentifier(declaration.name) ? parameter.name : "options";
        return { name, isOptional: this.checker.isOptionalParameter(declaration), type };
      }
      const { labeledElementDeclarations: labels, minLength } = (type as ts.TupleTypeReference).target;
      return this.checker.getTypeArguments(type as ts.TypeReference).map((each, i) => ({
        name: labels?.[i]?.name.getText() ?? "options",
        isOptional: i >= minLength,
        type: each,
      }));
    });
  }
}
