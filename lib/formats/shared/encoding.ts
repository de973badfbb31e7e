import { isUtf8 } from "node:buffer";

/** Windows-1252 from 0x80 to 0x9F, where it differs from Latin-1. Some versions of TextDecoder ignore that. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** Text of an undeclared encoding: UTF-8 if it is valid as that, else Windows-1252. Never fails. */
export function decodeText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  return bytes.toString("latin1").replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]);
}
