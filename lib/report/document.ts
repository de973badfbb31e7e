import { createHash } from "node:crypto";
import { packageVersion } from "../native/addon";
import { type Content, html, type Markup } from "./markup";
import { STYLE } from "./style";

/** The bundler rewrites a template that spells this end tag, into code that needs a package of its own. */
const SCRIPT = "script";

function hashOf(source: Markup): string {
  return createHash("sha256").update(String(source)).digest("base64");
}

/** A whole page, which allows its own style sheet and script, and nothing else. */
export function documentOf(title: string, note: string, content: Content, script?: Markup): string {
  const scriptRule = script && html` script-src 'sha256-${hashOf(script)}';`;
  return String(html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-${hashOf(STYLE)}';${scriptRule} base-uri 'none'; form-action 'none'">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · exg report</title><style>${STYLE}</style></head>
    <body><header><h1>${title}</h1><p class="note">${note}</p></header>
    <main>${content}</main><footer>Made by exg-native ${packageVersion()}. Flags are hints for a person to check.</footer>${script && html`<${SCRIPT}>${script}</${SCRIPT}>`}</body></html>
  `);
}
