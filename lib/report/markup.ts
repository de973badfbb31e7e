// The only way to markup: whatever is put into an `html` template is escaped, unless it came from one.

import { printable } from "../model/text";

class Markup {
  readonly #source: string;

  constructor(source: string) {
    this.#source = source;
  }

  toString(): string {
    return this.#source;
  }
}

export type { Markup };

export type Content = Markup | string | number | false | undefined | readonly Content[];

function serialize(content: Content): string {
  if (content instanceof Markup) return content.toString();
  if (Array.isArray(content)) return content.map(serialize).join("");
  if (content === false || content === undefined) return "";
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Values may stand in text and in quoted attributes. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, i) => part.replace(/\n\s+/g, "\n") + serialize(values[i])).join(""));
}
