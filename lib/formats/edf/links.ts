import { yieldToEventLoop } from "../../model/turns";
import type { Annotation } from "../../model/types";
import { ANNOTATIONS_A_TURN } from "../shared/annotations";

const LINK = "@@";

/** EDF+ ties a text to a channel as "text@@label", once for each channel. These become one annotation. */
export async function linkChannels(
  annotations: readonly Annotation[],
  { labels, chNames }: { labels: readonly string[]; chNames: readonly string[] },
  signal?: AbortSignal,
): Promise<Annotation[]> {
  const namesOf = new Map<string, string[]>();
  for (const [i, name] of chNames.entries()) {
    namesOf.set(name, [name]);
    if (name === labels[i]) continue;
    if (!namesOf.get(labels[i])?.push(name)) namesOf.set(labels[i], [name]);
  }
  const linked = new Map<string, { chNames: string[]; seen: Set<string> }>();
  const result: Annotation[] = [];
  for (const [i, annotation] of annotations.entries()) {
    if (i % ANNOTATIONS_A_TURN === 0) await yieldToEventLoop(signal);
    const { onset, duration, description: text } = annotation;
    const at = text.lastIndexOf(LINK);
    const names = at < 0 ? undefined : namesOf.get(text.slice(at + LINK.length).trim());
    if (!names) {
      result.push(annotation);
      continue;
    }
    const description = text.slice(0, at);
    const key = `${onset} ${duration} ${description}`;
    const link = linked.get(key) ?? { chNames: [], seen: new Set<string>() };
    if (link.seen.size === 0) {
      linked.set(key, link);
      result.push({ onset, duration, description, chNames: link.chNames });
    }
    for (const name of names) {
      if (!link.seen.has(name)) link.chNames.push(name);
      link.seen.add(name);
    }
  }
  return result;
}
