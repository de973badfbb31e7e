// The page that lists the files of a batch, worst first.

import { basename, dirname } from "node:path";
import { plural, shorten } from "../model/figures";
import { count } from "../model/text";
import type { Warning } from "../model/types";
import { documentOf } from "./document";
import { html } from "./markup";

const TONES = { failed: "hot", unusable: "hot", doubtful: "warn", ok: "good" };
const ORDER = Object.keys(TONES);

export interface Listed {
  input: string;
  verdict: keyof typeof TONES;
  findings: Warning[];
}

export function fileIndex(files: readonly Listed[]): string {
  const sorted = files.toSorted(
    (a, b) =>
      ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict) ||
      b.findings.length - a.findings.length ||
      (a.input < b.input ? -1 : 1),
  );
  const totals = ORDER.map(
    (name) => `${count(files.filter(({ verdict }) => verdict === name).length)} ${name}`,
  );
  const rows = sorted.map(
    ({ input, verdict, findings }) => html`<tr><td class="${TONES[verdict]}"><b>${verdict}</b></td>
      <td>${basename(input)}<br><small>${dirname(input)}</small></td>
      <td>${findings.map(({ code, message }) => html`<div><code>${code}</code> ${shorten(message, 400)}</div>`)}</td></tr>`,
  );
  return documentOf(
    `Quality of ${plural(files.length, "recording")}`,
    totals.join(" · "),
    html`<section><table class="files"><thead><tr><th>Verdict</th><th>File</th><th>Findings</th></tr></thead>
      <tbody>${rows}</tbody></table></section>`,
  );
}
