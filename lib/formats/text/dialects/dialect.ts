// What the general reader asks of the code that knows one program's exports.

import type { Annotation, Warning } from "../../../model/types";
import type { FileBytes } from "../../shared/file-bytes";
import type { Body, Mark } from "../body";
import type { Column } from "../columns";
import type { Line } from "../head";
import type { Layout } from "../layout";

/** A table whose head a dialect has read. */
export interface Export {
  layout: Layout;
  columns: Column[];
  sfreq: number;
  measDate?: Date;
  /** The decimal symbol, if the dialect knows better than the first rows. */
  decimal?: string;
  /** Turns a marker cell into an annotation's description. */
  describeMark?(text: string): string;
  /**
   * Given the lines from one that is no sample on: "end" if the table ends there, the row at which it goes on
   * after a pause, or undefined if the line is a fault.
   */
  resume?(lines: readonly Line[]): Line | "end" | undefined;
  /** Compares the rows that were found with what the head promised. */
  check?(body: Body): void;
}

/** An ordinary table, as the general reader understood it. A dialect changes it in place. */
export interface Draft {
  /** The headings in capitals, with spaces for underscores; none if the table has none. */
  headings: string[];
  /** The titles and comments above it. */
  notes: string;
  columns: Column[];
  /** Whether a row without signals is an event between samples. */
  hasEventRows: boolean;
  /** Makes the annotations, where a mark is not simply one. `start` is the first row's time, if the rows are evenly spaced. */
  readMarks?(marks: readonly Mark[], sfreq: number, start: number | undefined): Iterable<Annotation>;
}

/** A program with a head of its own has `matches` and `read`; one that writes an ordinary table has `refine`. */
export interface Dialect {
  matches?(lines: readonly Line[]): boolean;
  /** Throws, with the cause, if the layout is not understood. */
  read?(file: FileBytes, lines: readonly Line[], warnings: Warning[]): Export;
  /** Returns whether the table is this program's. */
  refine?(file: FileBytes, draft: Draft, warnings: Warning[]): boolean;
}
