// The words that stood in removed fields, and their blanking in the texts that stay.

const wordSet = (words: string): Set<string> => new Set(words.trim().split(/\s+/));

/** What writers put where they have no name. */
const PLACEHOLDERS = wordSet(`
  no name noname none null na nn unknown anonymous anonymized anonymised anon default patient subject startdate`);

/** These say nothing of a person, and blanking them would spoil labels such as "Sleep stage W". */
const COMMON = wordSet(`
  an and as at by for from in is of off on or the to was with not new male female left right both age years
  eeg ecg ekg emg eog meg psg edf bdf gdf fif xdf vhdr vmrk ahdr amrk dat raw data file test sub ses run task
  sleep stage wake awake rem nrem night day lights arousal apnea apnoea hypopnea snore movement position body
  seizure spike photic blink eye eyes open closed rest resting baseline block trial target standard cue
  start stop end begin pause recording record session study experiment lab signal channel channels stream
  event events marker markers stimulus response comment trigger status segment bad edge boundary artifact
  resp flow chest thorax abdomen chin leg pulse pleth temp hand foot feet motor imagery visual auditory`);

const MONTH =
  "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)";
const [DAY, YEAR] = ["(?:0?[1-9]|[12]\\d|3[01])", "(?:19|20)\\d\\d"];
const DATE = new RegExp(
  `(?<!\\d|\\d\\.)(?:${[
    `${YEAR}([-./_])${DAY}\\1${DAY}`,
    `${DAY}([-./_])${DAY}\\2${YEAR}`,
    `(?=\\d\\d.\\d\\d)${DAY}([-./])${DAY}\\3\\d\\d`,
    `${DAY}(?:st|nd|rd|th|\\.)?[-./ ]?${MONTH}[-./, ]{0,2}(?:${YEAR}|\\d\\d)`,
    `${MONTH}\\.? ${DAY}(?:st|nd|rd|th)?,? ${YEAR}`,
    `${YEAR}(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\\d|3[01])(?:\\d{6})?`,
  ].join("|")})(?!\\d)`,
  "gi",
);
/** From a drive, a share or a root. A folder on Windows may have spaces in its name. */
const PATH =
  /(?<![\p{L}\d])(?:[a-z]:[\\/]|\\\\)(?:[^\\/:"<>|\n]{0,64}[\\/])*[^\s"<>|]*|(?<![^\s"'=(])(?:file:\/\/|~)?\/[^\s"'/]+\/[^\s"']+/giu;

const QUANTITY = /^[\d.,]+(k?hz|[mu]?[vs]|sec|min|hr?|yr?s?|kg|cm)\.?$/i;
const BLANK = "X";
const LONGEST = 64;
/** From this length on a word is no accident within another, as "Ross" is in "crossing". */
const DISTINCT = 6;
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}]/u;

/** EDF headers are ASCII and their annotations are not, so "Muller" must find "Müller". */
function fold(text: string): string {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace("ς", "σ").replaceAll("ß", "ss");
}

function spellings(word: string): string[] {
  const plain = fold(word);
  return [plain, plain.replace(/([aou])e/g, "$1"), fold(word.replace(/[äöü]/gi, "$&e"))];
}

/** Whether a word may end between two characters, as in "JohnSmith" and "smith2". */
function isBreak(before: string = " ", after: string = " "): boolean {
  const pair = before + after;
  if (/^\d\d$/.test(pair)) return false;
  return !/^[\p{L}\p{M}]{2}$/u.test(pair) || /^\p{Ll}\p{Lu}$/u.test(pair) || UNSPACED.test(pair);
}

/** "name" is a person's name and nothing else, "person" is text about one, and "id" counts only as a whole. */
export type WordKind = "name" | "person" | "text" | "id";

export class Words {
  readonly #known = new Set<string>();
  #lengths: number[] = [];

  learn(text: string, kind: WordKind): void {
    for (const term of text.replace(DATE, " ").split(/[\s\0]+/)) {
      if (QUANTITY.test(term)) continue;
      // An id such as 12-345-67 has no part that is long enough.
      if (kind === "id" || /\d/.test(term)) this.#add(term, kind);
      if (kind === "id") continue;
      for (const word of term.match(/[\p{L}\p{M}\d]+/gu) ?? []) {
        this.#add(word, kind);
        if (COMMON.has(fold(word)) || PLACEHOLDERS.has(fold(word))) continue;
        for (const part of word.match(/\p{Lu}?\p{Ll}{3,}|\d{5,}/gu) ?? []) this.#add(part, "text");
      }
    }
  }

  #add(word: string, kind: WordKind): void {
    const folded = fold(word);
    if (PLACEHOLDERS.has(folded) || /^x+$/.test(folded) || (kind !== "name" && COMMON.has(folded))) return;
    // Short numbers are event codes too, and "P3" and "N2" are a channel and a stage.
    const isShortName = (kind === "name" || kind === "person" || UNSPACED.test(word)) && !/\d/.test(word);
    const least = isShortName ? 2 : /\p{L}/u.test(word) ? 3 : 4;
    if (folded.length < least) return;
    for (const spelling of spellings(word)) {
      if (spelling.length < least) continue;
      const known = spelling.slice(0, LONGEST);
      this.#known.add(known);
      if (!this.#lengths.includes(known.length))
        this.#lengths = [...this.#lengths, known.length].sort((a, b) => b - a);
    }
  }

  /** The text with an X for each date, path, and known word of at least `shortest` characters. */
  blank(text: string, shortest: number = 0): string {
    const characters = [...text.replace(PATH, BLANK).replace(DATE, BLANK)];
    const parts = characters.map(fold);
    const folded = parts.join("");
    // For each place in `folded` at which a character starts, that character's index.
    const indexAt = new Map([[folded.length, characters.length]]);
    for (let i = 0, at = 0; i < parts.length; at += parts[i++].length) if (parts[i]) indexAt.set(at, i);
    const endOfWord = (at: number, first: number): number | undefined => {
      for (const length of this.#lengths) {
        const end = indexAt.get(at + length);
        if (end === undefined || length < shortest) continue;
        const word = folded.slice(at, at + length);
        if (!this.#known.has(word)) continue;
        if (length >= DISTINCT && /\D/.test(word)) return end;
        if ([first, end].every((i) => isBreak(characters[i - 1], characters[i]))) return end;
      }
      return undefined;
    };
    let result = "";
    for (let i = 0, at = 0; i < characters.length; ) {
      const end = parts[i] ? endOfWord(at, i) : undefined;
      result += end === undefined ? characters[i] : BLANK;
      for (const next = end ?? i + 1; i < next; i++) at += parts[i].length;
    }
    return result;
  }
}
