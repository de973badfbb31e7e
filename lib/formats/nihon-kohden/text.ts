import { isUtf8 } from "node:buffer";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import { encodingName } from "../text/head";

const JAPANESE = /[\u3040-\u30ff\u4e00-\u9fff]{2}/;

/** Accented letters can pass for rare kanji, but kana and the common kanji start with a byte below 0xA0. */
function isShiftJis(bytes: Buffer): boolean {
  return (
    bytes.some((byte) => byte > 0x80 && byte < 0xa0) &&
    JAPANESE.test(new TextDecoder("shift_jis").decode(bytes))
  );
}

/** Text is in the code page of the computer that recorded it, which no file states. */
export function chooseEncoding(
  name: string,
  text: Buffer,
  given: string | undefined,
  warnings: Warning[],
): string {
  const stated = given && encodingName(given);
  if (stated) return stated;
  if (isUtf8(text)) return "utf-8";
  const encoding = isShiftJis(text) ? "shift_jis" : "windows-1252";
  const message = `${show(name)} is not UTF-8, and was read as ${encoding}. If that is wrong, pass encoding.`;
  warnings.push({ code: "ENCODING_ASSUMED", message });
  return encoding;
}
