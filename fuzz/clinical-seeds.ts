// Seeds for Nihon Kohden, Neuroscan CNT and WFDB records of several segments.

import { buildCnt } from "../tests/support/cnt-writer";
import { buildEeg, buildLog } from "../tests/support/nihon-kohden-writer";
import type { Seed } from "./seeds";

export function clinicalSeeds(rows: number[][]): Seed[] {
  const stretches = ["210302040506", "210302040510"].map((clock) => ({ clock, rows }));
  const events = [0, 0xc0, 0xd0, 0xe0].map((mark, i) => ({ offset: 1245 + 240 * i, code: 7, mark }));
  const cnt = { names: ["Fp1", "F7", "T3"], rows, sfreq: 200, events };
  const sets: Record<string, Buffer>[] = [
    {
      "a.EEG": buildEeg([0, 1, 44], 200, stretches),
      "a.21E": Buffer.from("[ELECTRODE]\r\n0000=Fp1\r\n0001=F7\r\n"),
      "a.LOG": buildLog([["000001", "500000", Buffer.from("eyes open")]]),
    },
    { "narrow.cnt": buildCnt({ ...cnt, width: 2 }) },
    { "blocks.cnt": buildCnt({ ...cnt, width: 4, block: 20, layout: 1 }) },
    {
      "segments.hea": Buffer.from("segments/4 2 200 250\nl 0\ns 100\n~ 50\ns 100\n"),
      "l.hea": Buffer.from("l 2 200 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V\n"),
      "s.hea": Buffer.from("s 1 200 100\ns.dat 16 100(3)/mV 16 0 0 0 0 V\n"),
      "s.dat": Buffer.from(Int16Array.from(rows[0]).buffer),
    },
  ];
  return sets.map((files) => ({ name: Object.keys(files)[0], reader: "raw", files }));
}
