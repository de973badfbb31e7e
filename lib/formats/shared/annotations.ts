// Long lists of annotations, handled in slices so that the event loop turns.

import { checkLimit, type Limits } from "../../model/limits";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation } from "../../model/types";

export const ANNOTATIONS_A_TURN = 2048;
/** What one annotation is taken to cost in memory, beside its text. */
export const ANNOTATION_BYTES = 64;

export function checkAnnotationCount(name: string, annotations: number, limits: Limits): void {
  checkLimit(
    "maxHeaderBytes",
    annotations * ANNOTATION_BYTES,
    `${name}: the size of the annotations`,
    limits,
  );
}

export async function mapInTurns<T, U>(
  items: readonly T[],
  make: (item: T, index: number) => U,
  signal?: AbortSignal,
): Promise<U[]> {
  const made: U[] = [];
  for (let i = 0; i < items.length; i++) {
    if (i % ANNOTATIONS_A_TURN === 0) await yieldToEventLoop(signal);
    made.push(make(items[i], i));
  }
  return made;
}

function compare(a: Annotation, b: Annotation): number {
  return a.onset - b.onset || a.duration - b.duration;
}

/** Sorts in place by onset, then duration. Most files are in order, which can be told in slices. */
export async function inTimeOrder(annotations: Annotation[], signal?: AbortSignal): Promise<Annotation[]> {
  for (let i = 1; i < annotations.length; i++) {
    if (compare(annotations[i - 1], annotations[i]) > 0) return annotations.sort(compare);
    if (i % ANNOTATIONS_A_TURN === 0) await yieldToEventLoop(signal);
  }
  return annotations;
}
