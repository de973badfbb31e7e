// The layout is that of Brain Products' "BrainVision Core Data Format 1.0" and its Generic Data Reader.

import { show } from "../../model/text";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { decimal, forEachLine } from "../shared/header-text";

export const COMMON = "Common Infos";

/** Commas within a field are stored as `\1`. */
export function splitFields(value: string): string[] {
  return value.split(",").map((field) => field.replaceAll("\\1", ","));
}

/** The settings of a header. Names of sections and keys match in any letter case. */
export class Header {
  readonly file: FileBytes;
  /** The lines of the free text that ends the file. */
  readonly comment: string[] = [];
  readonly #values = new Map<string, string>();

  private constructor(file: FileBytes) {
    this.file = file;
  }

  static async read(file: FileBytes, context: OpenContext): Promise<Header> {
    const header = new Header(file);
    let section = "";
    await forEachLine(file, context, (line, number) => {
      const equals = line.indexOf("=");
      if (section === "comment" && !/^\[coordinates\]$/i.test(line))
        header.comment.push(line.replace(/\s/g, " "));
      else if (line.startsWith("[")) section = line.slice(1).split("]")[0].trim().toLowerCase();
      else if (equals > 0 && !line.startsWith(";")) {
        const [key, value] = [line.slice(0, equals).trim(), line.slice(equals + 1).trim()];
        const id = `${section}]${key.toLowerCase()}`;
        if ((header.#values.get(id) ?? value) !== value && !section.includes("user")) {
          throw file.error(`line ${number} gives ${show(key)} a second, different value. Remove one.`);
        }
        header.#values.set(id, value);
      }
    });
    return header;
  }

  get(section: string, key: string): string | undefined {
    return this.#values.get(`${section}]${key}`.toLowerCase()) || undefined;
  }

  text(section: string, key: string, fallback?: string): string {
    const value = this.get(section, key) ?? fallback;
    if (value === undefined) throw this.file.error(`expected ${key} under [${section}]; it is missing.`);
    return value;
  }

  whole(section: string, key: string, fallback?: number): number {
    const value = this.text(section, key, fallback?.toString());
    if (/^\d{1,15}$/.test(value)) return Number(value);
    throw this.file.error(`${key} is ${show(value)}; expected a whole number.`);
  }

  choice<T extends string>(section: string, key: string, known: readonly T[], fallback?: T): T {
    const value = this.text(section, key, fallback);
    const found = known.find((option) => option === value.toUpperCase());
    if (found) return found;
    throw this.file.error(`${key} is ${show(value)}; those read are ${known.join(", ")}.`, "EXG_UNSUPPORTED");
  }

  get sfreq(): number {
    const interval = this.text(COMMON, "SamplingInterval");
    const sfreq = 1e6 / decimal(interval);
    if (sfreq > 0 && Number.isFinite(sfreq)) return sfreq;
    throw this.file.error(`SamplingInterval is ${show(interval)}; expected microseconds, above 0.`);
  }
}
