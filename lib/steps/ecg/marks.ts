// What the heart's detectors share as steps: their findings become annotations.

import type { Header, Plan } from "../../engine/contract";
import type { Sequential, SequentialOutput } from "../../engine/operators";
import { mergeAnnotations } from "../../model/annotations";
import type { Annotation, Warning } from "../../model/types";
import type { Work } from "../../native/work";

/** A detector that takes one sample at a time. */
export interface PeakFinder {
  /** NaN is an unreliable sample. */
  next(sample: number): void;
  end(): void;
  /** The peaks found since the last call. */
  collect(): number[];
}

export function marksAt(peaks: readonly number[], sfreq: number, description: string): Annotation[] {
  return peaks.map((peak) => ({ onset: peak / sfreq, duration: 0, description }));
}

/** The plan of a detector that has seen the whole recording. */
export function detected(header: Header, found: { warnings: Warning[] }, marks: Annotation[]): Plan {
  const warnings = [...header.warnings, ...found.warnings];
  const annotations = mergeAnnotations(header.annotations, marks);
  return { header: { ...header, annotations, warnings }, operators: [], found: { ...found, warnings } };
}

/** The plan of a detector in a stream. */
export function livePeaks(header: Header, row: number, description: string, make: () => PeakFinder): Plan {
  function start(): ReturnType<Sequential["start"]> {
    const finder = make();
    const found = (): SequentialOutput => ({
      annotations: marksAt(finder.collect(), header.sfreq, description),
    });
    return {
      *process({ data, shape: [, times], reliable }): Work<SequentialOutput> {
        for (let at = row * times; at < (row + 1) * times; at++)
          finder.next(reliable?.[at] === 0 ? Number.NaN : data[at]);
        return found();
      },
      *flush(): Work<SequentialOutput> {
        finder.end();
        return found();
      },
    };
  }
  return {
    header,
    operators: [{ kind: "sequential", annotates: true, keepsSamples: true, latency: 0, start }],
  };
}
