// Writes a live stream to BDF+ or EDF+. The time line is worked out as calls are made, and the file follows in order.

import * as z from "zod/mini";
import { listsOf } from "../../formats/edf/write/annotations";
import { GrowingFile } from "../../formats/edf/write/growing";
import { originOf } from "../../formats/edf/write/header";
import { toPath } from "../../formats/shared/file-bytes";
import { type ChunkInput, type Head, headOf } from "../../model/chunk";
import { copyFinite } from "../../model/chunk-samples";
import { invalid } from "../../model/errors";
import { layoutOf } from "../../model/layout";
import { finite, names, nonNegative, parseArgument, text } from "../../model/options";
import { count, show, showList } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { checkNameCount } from "../reference";
import { CALLER, planRecorder, type RecorderOptions, type RecorderPlan } from "./options";

export type { RecorderOptions };

/** A chunk follows on if it begins within half a sample and this share of the last one's length: clocks drift, and are slewed. */
const DRIFT = 0.02;
/** With its times and channel, such a description still fits a record beside the stamp and a gap's mark. */
const MOST_TEXT_BYTES = 512;
/** Unreliable samples that lie closer than this many seconds share an annotation. */
const NEAR = 0.1;

const annotationSchema = z.object({
  onset: finite.check(z.refine((onset) => Math.abs(onset) < 1e10, "a time in seconds")),
  duration: z._default(nonNegative.check(z.lt(1e9, "a time in seconds")), 0),
  description: text,
  chNames: z.optional(names),
});

export interface RecorderSummary {
  /** The samples of each channel that chunks brought, without gaps and padding. */
  samples: number;
  /** For each channel, the values that lay outside its range. */
  clipped: number[];
  warnings: Warning[];
}

export interface Recorder {
  /** Resolves once the records that the chunk completed are in the file. Its arrays may be reused at once. */
  write(chunk: ChunkInput): Promise<void>;
  /** `onset` is on the clock of the chunks' `offset`. It is stored with the next record that has target. */
  annotate(annotation: Omit<Annotation, "duration"> & { duration?: number }): void;
  /** For each channel, the values so far that lay outside its range. */
  readonly clipped: number[];
  /** Completes the last record, and closes the file. After a failed write it closes the file and rejects. */
  close(): Promise<RecorderSummary>;
}

class FileRecorder implements Recorder {
  #work: Promise<void> = Promise.resolve();
  #closing: Promise<RecorderSummary> | undefined;
  /** The samples of the file once all writes are done, and those of them that chunks brought. */
  #position = 0;
  #samples = 0;
  /** The last chunk, the time at which it ends, and its last values. */
  #last: { head: Head; end: number; values: number[] } | undefined;
  /** Annotations from before the first chunk, which sets the clock. */
  readonly #early: Annotation[] = [];
  #unreliable: { from: number; to: number } | undefined;
  #origin = 0;

  constructor(
    private readonly file: GrowingFile,
    private readonly plan: RecorderPlan,
  ) {}

  get clipped(): number[] {
    return [...this.file.clipped];
  }

  async write(chunk: ChunkInput): Promise<void> {
    const caller = "recorder.write";
    const { chNames, sfreq } = this.plan;
    this.#checkOpen(caller);
    const head = headOf(caller, chunk);
    checkNameCount(caller, chNames, head.nChan);
    if (head.sfreq !== sfreq)
      throw invalid(`${caller}: it was made for ${sfreq} Hz, but the chunk is at ${head.sfreq} Hz.`);
    const data = copyFinite(caller, chunk, head, "planar");
    const { times } = head;
    const last = this.#last;
    const offset = chunk.offset ?? last?.end ?? 0;
    if (times === 0) {
      if (last && head.reset) last.head = { ...last.head, reset: true };
      return this.#work;
    }
    if (last)
      this.#join(
        offset - last.end,
        head.reset || last.head.reset || head.key !== last.head.key,
        last.head.times,
      );
    else this.#begin();
    if (chunk.reliable) this.#markUnreliable(chunk.reliable, head, layoutOf(chunk) === "planar");
    this.#position += times;
    this.#samples += times;
    this.#endUnreliable(this.#position - NEAR * sfreq);
    const values = chNames.map((_, c) => data[(c + 1) * times - 1]);
    this.#last = { head: { ...head, reset: false }, end: offset + times / sfreq, values };
    for (const annotation of this.#early.splice(0)) this.annotate(annotation);
    return this.#then(() => this.file.append(data, times));
  }

  annotate(given: Parameters<Recorder["annotate"]>[0]): void {
    const caller = "recorder.annotate";
    this.#checkOpen(caller);
    const annotation = parseArgument(caller, "the annotation", annotationSchema, given) as Annotation;
    const stranger = annotation.chNames?.find((name) => !this.plan.chNames.includes(name));
    if (stranger !== undefined) throw invalid(`${caller}: there is no channel ${show(stranger)}.`);
    if (Buffer.byteLength(annotation.description) > MOST_TEXT_BYTES)
      throw invalid(
        `${caller}: a description can have ${MOST_TEXT_BYTES} bytes; got ${count(Buffer.byteLength(annotation.description))}.`,
      );
    if (!this.#last) this.#early.push(annotation);
    else {
      const onset = this.#position / this.plan.sfreq + (annotation.onset - this.#last.end);
      this.file.lists.push(...this.#listsOf({ ...annotation, onset }));
    }
  }

  close(): Promise<RecorderSummary> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<RecorderSummary> {
    const { file, plan } = this;
    this.#endUnreliable(Number.POSITIVE_INFINITY);
    try {
      await this.#then(() => this.#pad());
    } finally {
      await file.close();
    }
    const cut = plan.chNames.flatMap((name, c) =>
      file.clipped[c] > 0 ? `${name} (${count(file.clipped[c])})` : [],
    );
    if (cut.length > 0)
      this.#warn(
        "SAMPLES_CLIPPED",
        `Values outside the range were stored as its ends: ${showList(cut)}. Check range and inputScale.`,
      );
    if (this.#early.length > 0)
      this.#warn("NOT_STORED", "No sample was written, and so no annotation either.");
    return { samples: this.#samples, clipped: this.clipped, warnings: plan.warnings };
  }

  /** Completes the last record, and adds as many as the annotations that still wait need. */
  async #pad(): Promise<void> {
    const { file, plan } = this;
    while (this.#last && (file.missing > 0 || file.lists.length > 0)) {
      const length = file.missing || plan.fields.samples;
      this.#mark("BAD_ACQ_SKIP", this.#position, length, true);
      this.#position += length;
      await file.repeat(this.#last.values, length);
      this.#warn("RECORD_PADDED", "The end was filled up with samples, which are marked BAD_ACQ_SKIP.");
    }
  }

  #begin(): void {
    const { measDate, fields } = this.plan;
    const start = measDate === undefined && fields.start ? new Date() : fields.start;
    this.#origin = originOf(start);
    this.#then(() => this.file.setStart(start));
  }

  /** `jump` is the time from the end of the last chunk, of `times` samples, to the start of this one. */
  #join(jump: number, isFresh: boolean, times: number): void {
    const { sfreq, maxGap, chNames } = this.plan;
    if (!isFresh && Math.abs(jump * sfreq) <= 0.5 + DRIFT * times) return;
    const length = Math.round(jump * sfreq);
    if (length > 0 && jump <= maxGap) {
      // Ahead of the zeros, so that no crash leaves them unmarked.
      this.#mark("BAD_ACQ_SKIP", this.#position, length, true);
      this.#position += length;
      this.#then(() =>
        this.file.repeat(
          chNames.map(() => 0),
          length,
        ),
      );
      return;
    }
    this.#mark("edge", this.#position, 0, true);
    if (length !== 0) {
      const message = `The stream's time went back, or on by more than maxGap, first by ${Number(jump.toPrecision(6))} s. The sides were joined at an edge annotation.`;
      this.#warn("RECORDING_PAUSED", message);
    }
  }

  #markUnreliable(mask: Uint8Array, { times, nChan }: Head, isPlanar: boolean): void {
    if (!mask.includes(0)) return;
    const isUnreliable = new Uint8Array(times);
    for (let at = mask.indexOf(0); at >= 0; at = mask.indexOf(0, at + 1))
      isUnreliable[isPlanar ? at % times : Math.floor(at / nChan)] = 1;
    for (let i = isUnreliable.indexOf(1); i >= 0; i = isUnreliable.indexOf(1, i + 1)) {
      const at = this.#position + i;
      this.#endUnreliable(at - NEAR * this.plan.sfreq);
      this.#unreliable = { from: this.#unreliable?.from ?? at, to: at + 1 };
    }
  }

  /** Marks the open run of unreliable samples if it ended before `position`, or has lasted a second. */
  #endUnreliable(position: number): void {
    const run = this.#unreliable;
    if (!run || (run.to >= position && run.to - run.from < this.plan.sfreq)) return;
    this.#mark("unreliable", run.from, run.to - run.from, false);
    this.#unreliable = undefined;
  }

  #mark(description: string, start: number, length: number, isUrgent: boolean): void {
    const { sfreq } = this.plan;
    const lists = this.#listsOf({ onset: start / sfreq, duration: length / sfreq, description });
    this.file.lists.splice(isUrgent ? 0 : this.file.lists.length, 0, ...lists);
  }

  #listsOf(annotation: Annotation): Buffer[] {
    const { chNames, fields } = this.plan;
    const warnings: Warning[] = [];
    const lists = listsOf(
      [annotation],
      (name) => fields.signals[chNames.indexOf(name)].label,
      this.#origin,
      warnings,
    );
    if (warnings.length > 0)
      this.#warn(
        "NAMES_CHANGED",
        "EDF+ holds no empty description and no control character, so some annotations were changed.",
      );
    return lists;
  }

  #warn(code: string, message: string): void {
    const { warnings } = this.plan;
    const isKnown = (warning: Warning): boolean =>
      warning.code === code && (code === "RECORDING_PAUSED" || warning.message === message);
    if (!warnings.some(isKnown)) warnings.push({ code, message });
  }

  /** After a failure, all later work rejects with it. */
  #then(work: () => Promise<void>): Promise<void> {
    this.#work = this.#work.then(work);
    return this.#work;
  }

  #checkOpen(caller: string): void {
    if (this.#closing) throw invalid(`${caller}: the recorder is closed.`);
  }
}

/** Starts a BDF+ or EDF+ file that is valid at every moment. It never replaces a file. */
export async function createRecorder(path: string | URL, options: RecorderOptions): Promise<Recorder> {
  const target = toPath(CALLER, path);
  const plan = planRecorder(target, options);
  return new FileRecorder(await GrowingFile.create(target, plan.fields, plan.gains), plan);
}
