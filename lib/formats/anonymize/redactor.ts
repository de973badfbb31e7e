// What every format's anonymiser asks: what becomes of this field, this date, this text?

import { invalid } from "../../model/errors";
import { checkLimit, type Limits } from "../../model/limits";
import { count, show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { ANNOTATION_BYTES } from "../shared/annotations";
import { type WordKind, Words } from "./words";

export const DAY_MS = 86_400_000;
/** EDF+ has 1 January 1985 stand for an unknown day. The other formats get it too, to keep their time of day. */
const UNKNOWN_DAY = Date.UTC(1985, 0, 1) / DAY_MS;
/** These mark padding and joins. Without them, those would pass for signal. */
const STRUCTURAL = /^(BAD_ACQ_SKIP|(BAD|EDGE) boundary|edge)$/;
/** A subject called "Fp1" must not cost a channel its name. */
const SHORTEST_IN_LABEL = 4;
/** What a character takes while its text is searched. */
const CHARACTER_BYTES = 64;
/** The names of free-form fields whose values are about a person, a place or a machine. */
export const PERSONAL =
  /name|subj|patient|participant|proband|operator|experimenter|investigator|technician|physician|doctor|author|user|owner|facility|hospital|institut|host|computer|serial|birth|address|mail|phone|path|workspace|(\b|_)(id|mrn|dob|by)\b/i;

export type AnnotationRule = "keep" | "drop" | ((text: string) => string | boolean | null | undefined);

export class Redactor {
  readonly removed = new Set<string>();
  readonly kept = new Set<string>();
  readonly labels = new Set<string>();
  readonly warnings: Warning[] = [];
  readonly #words = new Words();
  readonly #decided = new Map<string, string>();
  readonly #blanked = { texts: new Set<string>(), labels: new Set<string>() };
  #days: number | undefined;
  #held = 0;

  constructor(
    readonly rule: AnnotationRule,
    readonly daysBack: number | undefined,
    private readonly limits: Limits,
  ) {
    this.#days = daysBack;
  }

  /** Notes a field that is left out, unless it was empty. With `kind`, its words are blanked elsewhere. */
  remove(field: string, content: string | Uint8Array, kind?: WordKind): void {
    const isText = typeof content === "string";
    if (isText ? /[^\sX\0]/.test(content) : content.some((byte) => byte !== 0 && byte !== 32))
      this.removed.add(field);
    if (!isText || !kind) return;
    this.#hold(content);
    this.#words.learn(content, kind);
  }

  /** A time in milliseconds since 1970, moved by whole days. The first one given must be the recording's start. */
  shift(time: number): number {
    return time - this.daysFor(time) * DAY_MS;
  }

  /** The days by which `shift` moves that time. */
  daysFor(time: number): number {
    this.#days ??= Math.floor(time / DAY_MS) - UNKNOWN_DAY;
    if (this.#days !== 0) this.removed.add("date");
    return this.#days;
  }

  /** As `shift`, for a format whose dates begin with `firstYear`. */
  shiftWithin(time: number, format: string, firstYear: number): number {
    const shifted = this.shift(time);
    if (shifted >= Date.UTC(firstYear, 0, 1)) return shifted;
    throw invalid(
      `anonymize: daysBack, ${this.daysBack}, moves the recording to before ${firstYear}, which ${format} cannot hold. ` +
        "Pass fewer days, or none to remove the date.",
    );
  }

  /** What an annotation's text becomes; "" if it is dropped. Remove all fields first. */
  annotation(text: string): string {
    if (text === "" || STRUCTURAL.test(text)) return text;
    let result = this.#decided.get(text);
    if (result !== undefined) return result;
    const chosen = this.#choose(text);
    if (chosen === "") this.removed.add("annotations");
    if (this.rule === "drop") return "";
    this.#hold(text + chosen);
    result = this.#blank(chosen);
    if (result !== chosen) this.#blanked.texts.add(result);
    if (result !== "") this.kept.add(result);
    this.#decided.set(text, result);
    return result;
  }

  /** What the name of a channel, a unit or a stream becomes. Remove all fields first. */
  label(text: string): string {
    const result = this.#blank(text, SHORTEST_IN_LABEL);
    if (result !== text) this.#blanked.labels.add(result);
    if (result !== "") this.labels.add(result);
    return result;
  }

  /** Adds the warnings about what was blanked. */
  finish(): void {
    const { texts, labels } = this.#blanked;
    if (texts.size > 0) {
      const message = `Names, ids, dates or paths were replaced by X in annotations. These now read ${showList([...texts])} (${count(texts.size)} in all).`;
      this.warnings.push({ code: "ANNOTATIONS_BLANKED", message });
    }
    if (labels.size > 0) {
      const message = `Names, ids, dates or paths were replaced by X in labels. These now read ${showList([...labels])}.`;
      this.warnings.push({ code: "NAMES_CHANGED", message });
    }
  }

  #blank(text: string, shortest?: number): string {
    checkLimit(
      "maxHeaderBytes",
      CHARACTER_BYTES * text.length,
      "anonymize: the memory to search one text",
      this.limits,
    );
    return this.#words.blank(text, shortest);
  }

  #choose(text: string): string {
    const { rule } = this;
    const answer: unknown = typeof rule === "function" ? rule(text) : rule === "keep";
    if (answer === true) return text;
    if (answer === false || answer === null || answer === undefined) return "";
    if (typeof answer === "string") return answer;
    throw invalid(
      `anonymize: the function in annotations must return a string, true, false or null; got ${show(answer)}.`,
    );
  }

  #hold(text: string): void {
    this.#held += text.length + ANNOTATION_BYTES;
    checkLimit("maxHeaderBytes", this.#held, "anonymize: the size of the distinct texts", this.limits);
  }
}
