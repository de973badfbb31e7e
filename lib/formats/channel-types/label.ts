// A label taken apart: "POL LA1-LA2" is contact 1 of the shaft LA, against LA2.

/** No label of a signal is longer, and the patterns stay quick on what is. */
const LONGEST = 80;
/** BioSemi puts the number of a chained amplifier first: "2-EXG1". */
const BOX = /^\d-(?=[A-Z])/;

export interface Label {
  /** In upper case, with single spaces for punctuation, and without a reference that follows a dash. */
  active: string;
  /** The same without a leading "EEG", "POL" or "RAW". */
  name: string;
  reference: string;
  /** Whether it starts with "EEG", or has it as a word. */
  saysEeg: boolean;
  /** The name without a number at its end, and that number. */
  stem: string;
  number?: number;
}

const asWords = (text: string): string => text.replace(/[^\p{L}\d$'+]+/gu, " ").trim();

export function parseLabel(label: string): Label {
  const upper = label.slice(0, LONGEST).toUpperCase().replace(BOX, "");
  // After a prefix or a lone side ("EEG-C3", "L-EOG") a dash only joins words.
  const [first, ...rest] = upper.replace(/^(EEG|POL|[LR]|LEFT|RIGHT|LEAD)-/, "$1 ").split(/-|:(?! )/);
  const active = asWords(first);
  const name = active.replace(/^(EEG|POL|RAW) /, "");
  const numbered = /^(.*?) ?(\d+)$/.exec(name);
  return {
    active,
    name,
    reference: asWords(rest.join(" ")),
    saysEeg: /(?<![A-Z])EEG/.test(active),
    stem: numbered?.[1] ?? name,
    number: numbered ? Number(numbered[2]) : undefined,
  };
}
