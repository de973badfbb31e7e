// The NEV file beside an NSx file: its digital events, and what version 2.1 keeps there about the channels.

import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { checkAnnotationCount } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { NEV_SIGNATURES, signatureOf } from "./format";
import { type Electrode, systemTime } from "./header";
import type { Packets } from "./packets";
import { onsetOf, type Run, type Timeline } from "./timeline";

const BASIC_BYTES = 336;
const EXTENDED_BYTES = 32;
const BLOCK_BYTES = 2 ** 18;
const EVENTS_A_TURN = 64;
const [DIGITAL, SERIAL] = [0x01, 0x80];
/** The stamp of a packet that continues the one before. */
const CONTINUED = 2 ** 32 - 1;
/** Packets are only nearly in order; a step back of over so many seconds is a reset of the clock. */
const LEAST_RESET = 0.1;
/** The comment with which the recorder notes that it has reset its clock. Its text follows the id and 6 more bytes. */
const RESTART = { id: 0xffff, textAt: 8, text: "critical load restart" };
/** The analog inputs' 152,588 nV a step overflow 16 bits. Both numbers are those of Blackrock's NPMK. */
const [OVERFLOWED_STEP, TRUE_STEP] = [21_516, 152_592.547];

export interface Nev {
  file: FileBytes;
  dataStart: number;
  packetBytes: number;
  stampBytes: number;
  resolution: number;
  start: Date | null;
}

/** Counts the resets of the clock. With few packets, time need not step back across one. */
class Resets {
  /** Those that a step back shows. */
  stepped = 0;
  /** Those that a step back or a restart comment shows; a reset may leave several of these signs. */
  all = 0;
  #previous = 0;
  /** When the latest reset was seen, and whether only comments have come since. */
  #resetAt = Number.NEGATIVE_INFINITY;
  #isNoted = false;

  take(time: number, isRestart: boolean): void {
    const isBack = time < this.#previous - LEAST_RESET;
    const isKnown = this.#isNoted || (isRestart && this.#previous < this.#resetAt + LEAST_RESET);
    if ((isBack || isRestart) && !isKnown) this.all++;
    this.#isNoted = isRestart;
    if (isRestart) return;
    if (isBack) {
      this.stepped++;
      this.#resetAt = time;
    }
    this.#previous = time;
  }
}

interface DigitalEvent {
  /** Seconds on the clock that the earlier resets started. */
  time: number;
  resets: Pick<Resets, "stepped" | "all">;
  description: string;
}

function warnOfDamage(file: FileBytes, what: string, warnings: Warning[]): void {
  warnings.push({ code: "ANNOTATIONS_DAMAGED", message: `${file.name} ${what}.` });
}

/** A damaged NEV file does not keep the samples from being read. */
export function openNev(file: FileBytes, warnings: Warning[]): Nev | undefined {
  const basic = file.peek(0, Math.min(file.size, BASIC_BYTES));
  if (basic.length === BASIC_BYTES && NEV_SIGNATURES.includes(signatureOf(basic))) {
    const [dataStart, packetBytes, resolution] = [12, 16, 20].map((at) => basic.readUInt32LE(at));
    const stampBytes = basic[8] >= 3 ? 8 : 4;
    const hasPackets = packetBytes >= stampBytes + 6 && packetBytes <= BLOCK_BYTES && resolution > 0;
    if (hasPackets && dataStart >= BASIC_BYTES && dataStart <= file.size) {
      return { file, dataStart, packetBytes, stampBytes, resolution, start: systemTime(basic, 28) };
    }
  }
  warnOfDamage(file, "has no sound NEV header, and was not used", warnings);
  return undefined;
}

/** Fills in the wiring and the scale of a 2.1 file's electrodes. */
export function completeElectrodes({ file, dataStart }: Nev, electrodes: readonly Electrode[]): void {
  const byId = new Map(electrodes.map((electrode) => [electrode.id, electrode]));
  const headers = file.peek(BASIC_BYTES, Math.min(dataStart - BASIC_BYTES, BLOCK_BYTES));
  for (let at = 0; at + EXTENDED_BYTES <= headers.length; at += EXTENDED_BYTES) {
    const electrode = byId.get(headers.readUInt16LE(at + 8));
    if (!electrode || headers.toString("latin1", at, at + 8) !== "NEUEVWAV") continue;
    electrode.connector = headers[at + 10];
    electrode.pin = headers[at + 11];
    const nanovolts = headers.readUInt16LE(at + 12);
    if (nanovolts === 0) continue;
    electrode.unit = "uV";
    electrode.gain = (nanovolts === OVERFLOWED_STEP ? TRUE_STEP : nanovolts) / 1000;
  }
}

async function scanEvents(
  nev: Nev,
  context: OpenContext,
): Promise<{ events: DigitalEvent[]; resets: Resets }> {
  const { file, packetBytes, stampBytes, resolution } = nev;
  const events: DigitalEvent[] = [];
  const step = BLOCK_BYTES - (BLOCK_BYTES % packetBytes);
  const resets = new Resets();
  for (let position = nev.dataStart; position < file.size; position += step) {
    const length = Math.min(step, file.size - position);
    const first = file.seek(position, length);
    const { view } = file;
    for (let at = first; at + packetBytes <= first + length; at += packetBytes) {
      const stamp =
        view.getUint32(at, true) + (stampBytes === 8 ? view.getUint32(at + 4, true) * 2 ** 32 : 0);
      if (stamp === CONTINUED) continue;
      const [time, id] = [stamp / resolution, view.getUint16(at + stampBytes, true)];
      const text = at + stampBytes + RESTART.textAt;
      const isRestart =
        id === RESTART.id && file.window.toString("latin1", text, at + packetBytes).startsWith(RESTART.text);
      // Other comments and the like, whose ids have the high bit, may carry an earlier time.
      if (id >= 0x8000 && !isRestart) continue;
      resets.take(time, isRestart);
      if (isRestart) continue;
      const reason = view.getUint8(at + stampBytes + 2);
      if (id !== 0 || !(reason & (DIGITAL | SERIAL))) continue;
      const value = view.getUint16(at + stampBytes + 4, true);
      events.push({
        time,
        resets: { ...resets },
        description: reason & SERIAL ? `serial/${value}` : String(value),
      });
    }
    checkAnnotationCount(file.name, events.length, context.limits);
    await yieldToEventLoop(context.signal);
  }
  return { events, resets };
}

function lengthOf(clock: readonly Run[]): number {
  return clock[clock.length - 1].stop - clock[0].start;
}

export async function readEvents(
  nev: Nev,
  { packets, timeline, sfreq }: { packets: Packets; timeline: Timeline; sfreq: number },
  context: OpenContext,
  warnings: Warning[],
): Promise<Annotation[]> {
  const { file, dataStart, packetBytes } = nev;
  const { events, resets } = await scanEvents(nev, context);
  if ((file.size - dataStart) % packetBytes !== 0) warnOfDamage(file, "ends within a packet", warnings);
  const { clocks, nTimes } = timeline;
  if (nTimes === 0 || events.length === 0) return [];
  // A restart may also precede the first sample.
  const matching = (["all", "stepped"] as const).find((kind) => resets[kind] === clocks.length - 1);
  if (!matching) {
    const counts = `shows ${count(resets.all)} resets of the clock and the samples ${count(clocks.length - 1)}`;
    warnOfDamage(file, `${counts}, so its events were placed in the longest part`, warnings);
  }
  const longest = clocks.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a));
  const annotations: Annotation[] = [];
  for (const [i, event] of events.entries()) {
    if (i % EVENTS_A_TURN === 0) await yieldToEventLoop(context.signal);
    const clock = matching ? clocks[event.resets[matching]] : longest;
    const onset = onsetOf(event.time - packets.origin, clock, packets, sfreq);
    const column = onset * sfreq - clock[0].start;
    if (column < -0.5 || column >= lengthOf(clock)) continue;
    annotations.push({ onset: Math.max(onset, 0), duration: 0, description: event.description });
  }
  if (annotations.length < events.length) {
    const message = `Events of ${file.name} outside the recording were left out: ${count(events.length - annotations.length)}.`;
    warnings.push({ code: "ANNOTATIONS_OUTSIDE", message });
  }
  return annotations;
}
