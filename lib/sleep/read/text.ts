// A stage on each line, or a table whose head names a column of stages.

import type { ScanContext } from "../../formats/fif/directory";
import type { FileBytes } from "../../formats/shared/file-bytes";
import { decimal, forEachLine } from "../../formats/shared/header-text";
import { isBlank, isComment, splitCells } from "../../formats/text/cells";
import { invalid } from "../../model/errors";
import { show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import type { SleepStage } from "../hypnogram";
import { codeOf, NAMED_CODES, type Scoring, stageNamed } from "./scoring";

const STAGE_COLUMN = /^(sleep[ _]?)?stages?$|^hypno(gram)?$|^description$/i;
const LONGEST_LINE = 4096;

interface Row {
  line: number;
  label: string;
  cells: string[];
}

const isNumber = (code: string): boolean => /^-?\d/.test(code);

/** Digits among named stages are those of Rechtschaffen and Kales. Digits alone could be anyone's. */
function stagesOf(file: FileBytes, rows: Row[], codes: Map<string, SleepStage> | undefined): SleepStage[] {
  const known = new Map(rows.map(({ label }) => [label, undefined as SleepStage | undefined]));
  for (const label of known.keys()) known.set(label, codes?.get(codeOf(label)) ?? stageNamed(label));
  const hasNames = [...known.values()].some((stage) => stage === "W" || stage === "R");
  return rows.map(({ line, label }) => {
    const [stage, code] = [known.get(label), codeOf(label)];
    if (stage) return stage;
    if (!codes && hasNames && /^[1-4]$/.test(code)) return NAMED_CODES.rk[code as "1"];
    if (codes || !isNumber(code))
      throw file.error(
        `line ${line} has ${show(label)}; expected a stage such as W, N2 or REM${codes ? ", or one of codes" : ""}. If it is one, add it to codes.`,
      );
    throw invalid(
      `readHypnogram: ${file.name} has numbers for stages, ${show(label)} in line ${line} among ${showList([...known.keys()].sort())}, and programs differ in what they mean. ` +
        'Pass codes: "rk" (0 wake, 1 to 4, 5 REM), "yasa" (0 wake, 1 to 3, 4 REM), "dreams" (5 wake, 4 REM, 3 to 0), or your own, such as { 0: "W" }.',
    );
  });
}

export async function readText(
  file: FileBytes,
  context: ScanContext,
  codes: Map<string, SleepStage> | undefined,
  warnings: Warning[],
): Promise<Scoring> {
  const rows: Row[] = [];
  const titles: string[] = [];
  let head: string[] = [];
  let separator: string | undefined;
  let column = 0;
  let [previous, blank] = [0, 0];
  await forEachLine(file, context, (text, line) => {
    if (text.length > LONGEST_LINE)
      throw file.error(`line ${line} is too long; expected a stage on each line.`);
    if (isBlank(text)) return;
    if (rows.length > 0 && line > previous + 1) blank ||= previous + 1;
    previous = line;
    if (isComment(text) || /^(\[.*\][,;]*|sep=.)$/.test(text)) return;
    if (rows.length === 0 && head.length === 0) {
      const own = /[\t;]/.exec(text)?.[0] ?? ",";
      const names = splitCells(text, own);
      const at = names.findIndex((name) => STAGE_COLUMN.test(name));
      if (at >= 0) {
        [head, column] = [names.map((name) => name.toLowerCase()), at];
        separator = names.length > 1 ? own : undefined;
        return;
      }
    }
    const cells = separator
      ? splitCells(text, separator)
      : [text.replace(/(?<![,;])[,;]+$/, "").replace(/^"(.*)"$/, "$1")];
    const label = cells[column] ?? "";
    const isStage = (): boolean =>
      isNumber(codeOf(label)) || !!(codes?.has(codeOf(label)) || stageNamed(label));
    // A short word is more likely a stage that we don't know, and leaving it out would shift the night.
    if (rows.length === 0 && head.length === 0 && label.length > 8 && !isStage()) titles.push(text);
    else rows.push({ line, label, cells });
  });
  if (rows.length === 0)
    throw file.error("expected a hypnogram: EDF+, NSRR or Profusion XML, or text with a stage on each line.");
  const stages = stagesOf(file, rows, codes);
  const skip = (message: string): number => warnings.push({ code: "HYPNOGRAM_LINES_SKIPPED", message });
  if (titles.length > 0) skip(`Lines before the first stage were taken for a title: ${showList(titles)}.`);
  const [onsetAt, durationAt] = [/^onset\b/, /^duration\b/].map((name) =>
    head.findIndex((each) => name.test(each)),
  );
  if (onsetAt < 0) {
    if (blank)
      skip(`Empty lines, the first at line ${blank}, count as no epoch. Write ? for one that is unscored.`);
    if (durationAt >= 0 && new Set(rows.map(({ cells }) => cells[durationAt])).size > 1)
      throw file.error('the rows have different durations, so they need a column "onset", in seconds.');
    const stated = decimal(rows[0].cells[durationAt] ?? "");
    return { stages, epochDur: stated > 0 ? stated : undefined };
  }
  const secondsIn = ({ line, cells }: Row, at: number): number => {
    const value = decimal(cells[at] ?? "");
    if (Number.isNaN(value))
      throw file.error(`line ${line}: ${show(head[at])} must be seconds; got ${show(cells[at])}.`);
    return value;
  };
  const spans = rows.map((row, i) => ({
    stage: stages[i],
    onset: secondsIn(row, onsetAt),
    duration: durationAt < 0 ? undefined : secondsIn(row, durationAt),
  }));
  return { spans };
}
