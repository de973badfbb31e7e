import { createHash } from "node:crypto";
import { packageVersion } from "../native/addon";
import { type Content, html } from "./markup";
import { STYLE } from "./style";

/** A whole page, which allows its own style sheet and nothing else. */
export function documentOf(title: string, note: string, content: Content): string {
  const styleHash = createHash("sha256").update(String(STYLE)).digest("base64");
  return String(html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-${styleHash}'; base-uri 'none'; form-action 'none'">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · exg report</title><style>${STYLE}</style></head>
    <body><header><h1>${title}</h1><p class="note">${note}</p></header>
    <main>${content}</main><footer>Made by exg-native ${packageVersion()}. Flags are hints for a person to check.</footer></body></html>
  `);
}
