// The store that stands for the input file.

import type { StoredFile } from "../../formats/raw";
import { range } from "../../model/channels";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import type { Header } from "../contract";
import { type Execution, WIDTHS } from "../execution";
import type { Block, Store } from "./rows";

/** Some rows of the file, in the narrowest type that holds them. `room` names the working memory that they fill. */
interface OpenRows extends Pick<Block, "gain" | "offset"> {
  width: number;
  read(stretch: Stretch, room: string, call: CallOptions): Promise<Block["data"]>;
}

function openRows(execution: Execution, file: StoredFile, rows: readonly number[]): OpenRows {
  const integers = file.integersOf(rows);
  if (!integers) {
    const { dtype, gain, offset, read } = file.open(rows);
    return {
      width: WIDTHS[dtype],
      gain,
      offset,
      read: ({ start, length }, room, call) =>
        read(start, start + length, call, execution.buffer(file, room, dtype, rows.length * length)),
    };
  }
  return {
    width: Int16Array.BYTES_PER_ELEMENT,
    gain: integers.gain,
    offset: integers.offset,
    async read({ start, length }, room, call) {
      const size = rows.length * length;
      const { buffer } = execution.buffer(file, room, "float32", Math.ceil(size / 2));
      const data = new Int16Array(buffer, 0, size);
      await integers.read(start, data, call);
      return data;
    },
  };
}

export function fileStore(execution: Execution, header: Header, file: StoredFile): Store {
  const opened = new Map<string, OpenRows>();
  let last: { rows: readonly number[]; own: OpenRows } | undefined;
  const open = (rows: readonly number[]): OpenRows => {
    const known = last?.rows;
    if (last && known?.length === rows.length && rows.every((row, i) => row === known[i])) return last.own;
    const key = rows.join();
    last = { rows, own: opened.get(key) ?? openRows(execution, file, rows) };
    opened.set(key, last.own);
    return last.own;
  };
  let [room, spare] = ["rows", "spare rows"];
  let ahead: (Stretch & { own: OpenRows; data: Block["data"] }) | undefined;
  return {
    chNames: header.chNames,
    sfreq: header.sfreq,
    times: header.shape[1],
    isHeld: false,
    fileStart: 0,
    widthOf: (rows) => (rows.length > 0 ? open(rows).width : WIDTHS.float32),
    async read(rows, stretch, call): Promise<Block> {
      const { start, length } = stretch;
      const own = open(rows);
      const ready = ahead?.own === own && ahead.start === start && ahead.length === length && ahead.data;
      ahead = undefined;
      if (ready) [room, spare] = [spare, room];
      const data = ready || (await own.read(stretch, room, call));
      return {
        data,
        times: length,
        first: start,
        slots: range(rows.length),
        gain: own.gain,
        offset: own.offset,
      };
    },
    async readAhead(rows, stretch, call): Promise<void> {
      const own = open(rows);
      ahead = undefined;
      ahead = {
        start: stretch.start,
        length: stretch.length,
        own,
        data: await own.read(stretch, spare, call),
      };
    },
  };
}
