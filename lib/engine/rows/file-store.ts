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
  return {
    chNames: header.chNames,
    sfreq: header.sfreq,
    times: header.shape[1],
    isHeld: false,
    fileStart: 0,
    widthOf: (rows) => (rows.length > 0 ? open(rows).width : WIDTHS.float32),
    canKeepLast: true,
    async read(rows, stretch, call, keepsLast): Promise<Block> {
      const { read, gain, offset } = open(rows);
      if (keepsLast) [room, spare] = [spare, room];
      const data = await read(stretch, room, call);
      return { data, times: stretch.length, first: stretch.start, slots: range(rows.length), gain, offset };
    },
  };
}
