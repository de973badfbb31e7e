// Where `writeRaw` gets its samples: from memory, a file or the steps, and slower channels at their own rates.

import type { Program } from "../engine/program";
import type { Raw, StoredFile } from "../formats/raw";
import type { RawStretch, Track } from "../formats/shared/raw-writer";
import type { CallOptions } from "../model/options";
import type { Samples } from "../model/types";

/** Few enough to stay in the processor's cache between decoding and encoding. */
const STRETCH_SAMPLES = 2 ** 19;

/** The file's channel that a channel of the result is, and the file's sample at which it begins. */
export type Origin = { channel: number; start: number };

async function* stretchesOf(
  nChan: number,
  nTimes: number,
  read: (start: number, stop: number, room: Float64Array) => Promise<Samples>,
): AsyncGenerator<RawStretch> {
  const step = Math.min(Math.ceil(STRETCH_SAMPLES / nChan), nTimes);
  const room = new Float64Array(step * nChan);
  for (let start = 0; start < nTimes; start += step) {
    const stop = Math.min(start + step, nTimes);
    yield { data: await read(start, stop, room), start, length: stop - start };
  }
}

export function readStretches(
  raw: Raw,
  picks: readonly number[] | undefined,
  call: CallOptions,
): AsyncGenerator<RawStretch> {
  return stretchesOf(
    picks?.length ?? raw.info.nChan,
    raw.nTimes,
    async (start, stop, out) => (await raw.read({ start, stop, picks, out, ...call })).data,
  );
}

export async function* computeStretches(program: Program): AsyncGenerator<RawStretch> {
  let start = 0;
  for await (const { data, shape } of program.parts()) {
    yield { data, start, length: shape[1] };
    start += shape[1];
  }
}

/** The unchanged channels that the file stores at a lower rate, where the result begins and pauses on their samples. */
export function slowerTracks(
  file: StoredFile,
  origins: readonly (Origin | undefined)[],
  nTimes: number,
  call: CallOptions,
): Track[] {
  const byRate = new Map<number, (Origin & { at: number })[]>();
  origins.forEach((origin, at) => {
    if (!origin) return;
    const { sfreq } = file.storedAs(origin.channel);
    if (sfreq < file.header.sfreq && !byRate.get(sfreq)?.push({ ...origin, at }))
      byRate.set(sfreq, [{ ...origin, at }]);
  });
  return [...byRate.values()].flatMap((members) => {
    const own = file.atOwnRate(members.map(({ channel }) => channel));
    const ratio = own.sfreq / file.header.sfreq;
    const first = Math.round(members[0].start * ratio);
    const length = Math.ceil(nTimes * ratio - 1e-6);
    const isAligned = Math.abs(members[0].start * ratio - first) < 1e-6 && own.hasSameGaps;
    if (!isAligned || length === 0 || first + length > own.nTimes) return [];
    const pass = (): AsyncGenerator<RawStretch> =>
      stretchesOf(members.length, length, (start, stop, room) =>
        own.read(first + start, first + stop, call, room),
      );
    return [{ channels: members.map(({ at }) => at), sfreq: own.sfreq, nTimes: length, pass }];
  });
}
