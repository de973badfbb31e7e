import { isUtf8 } from "node:buffer";

/** A binary header's text field. It ends at its first zero, after which writers leave stale bytes. */
export function fixedText(bytes: Buffer, at: number, width: number): string {
  const field = bytes.subarray(at, at + width);
  const text = field.includes(0) ? field.subarray(0, field.indexOf(0)) : field;
  return text.toString(isUtf8(text) ? "utf8" : "latin1").trim();
}
