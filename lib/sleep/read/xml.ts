// Compumedics Profusion lists a code for each epoch. The NSRR's files have stages among their scored events.

import type { XmlElement } from "@rgrove/parse-xml";
import { childNumber, childrenOf, childText, readElements } from "../../formats/egi/xml";
import type { ScanContext } from "../../formats/fif/directory";
import type { FileBytes } from "../../formats/shared/file-bytes";
import { show } from "../../model/text";
import type { SleepStage } from "../hypnogram";
import { codeOf, NAMED_CODES, type Scoring, type StageSpan, stageNamed } from "./scoring";

const RK = new Map<string, SleepStage>(Object.entries(NAMED_CODES.rk));

/** A clock time is written as "00.00.00 21.58.17", where the date has been removed. */
function secondsOfDay(clock: string): number | undefined {
  const [hours, minutes, seconds] = /(\d\d?)[.:](\d\d)[.:](\d\d)$/.exec(clock)?.slice(1).map(Number) ?? [];
  return hours < 24 && minutes < 60 && seconds < 60 ? 3600 * hours + 60 * minutes + seconds : undefined;
}

export async function readXml(
  file: FileBytes,
  context: ScanContext,
  codes: Map<string, SleepStage> | undefined,
): Promise<Scoring> {
  const tail = Math.min(file.size, 256);
  if (!/<\/(PSGAnnotation|CMPStudyConfig)>/.test(file.peek(file.size - tail, tail).toString("latin1")))
    throw file.error(
      "expected XML of the NSRR or of Profusion, which ends in </PSGAnnotation> or </CMPStudyConfig>. It is another kind, or cut short.",
    );
  const each = async <T>(tag: string, take: (element: XmlElement) => T): Promise<T[]> => {
    const { items, damaged } = await readElements(file, tag, context, take);
    if (damaged > 0) throw file.error(`an element ${tag} is damaged. Export the scoring again.`);
    return items;
  };
  // The NSRR writes a name and its code, as in "Stage 2 sleep|2".
  const stageOf = (label: string): SleepStage => {
    const [name, code = name] = label.trim().split("|", 2);
    const stage = codes?.get(codeOf(code)) ?? stageNamed(name) ?? RK.get(codeOf(code));
    if (stage) return stage;
    throw file.error(`${show(label)} is no sleep stage that is known. If it is one, add it to codes.`);
  };
  const [length] = await each("EpochLength", ({ text }) => Number(text));
  const epochDur = length > 0 && Number.isFinite(length) ? length : undefined;
  const stages = await each("SleepStage", ({ text }) => stageOf(text));
  if (stages.length > 0) return { stages, epochDur };
  const spans: StageSpan[] = [];
  let start: number | undefined;
  await each("ScoredEvent", (event) => {
    if (childrenOf(event, "ClockTime").length > 0 && childNumber(event, "Start") === 0)
      start ??= secondsOfDay(childText(event, "ClockTime"));
    if (!/^stages/i.test(childText(event, "EventType"))) return;
    const [onset, duration] = [childNumber(event, "Start"), childNumber(event, "Duration")];
    if (!Number.isFinite(onset + duration))
      throw file.error(`stage ${spans.length + 1} lacks its Start or Duration.`);
    spans.push({ stage: stageOf(childText(event, "EventConcept")), onset, duration });
  });
  return { spans, epochDur, start };
}
