// Finds the samples of an NSx file, and their time stamps.

import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import { checkAnnotationCount } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Header } from "./header";

/** PTP stamps jitter and skip; a shorter step is no pause. */
export const SHORTEST_PTP_PAUSE = 0.01;
/** Over so few frames the drift of two clocks cannot hide a pause. */
const LONGEST_UNSEEN = 2 ** 15;
/** More than two quartz clocks drift apart. */
export const MOST_DRIFT = 1e-4;
const READS_A_TURN = 256;

/** Frames, `stride` bytes apart, with no pause among them. */
export interface Stretch {
  byteOffset: number;
  frames: number;
  /** Of the first frame, in seconds after `origin`. */
  time: number;
}

export interface Packets {
  stretches: Stretch[];
  stride: number;
  /** The first stamp, in seconds. */
  origin: number;
  /** Where every frame is stamped: the time of the one at this byte. */
  timeAt?: (byteOffset: number) => number;
  /** Seconds in the steps that were seen to skip samples, and are too short for pauses. */
  skipped?: number;
}

interface Packet {
  stamp: bigint;
  frames: number;
}

class Scanner {
  readonly frameBytes: number;
  readonly headBytes: number;
  readonly #file: FileBytes;
  readonly #header: Header;
  readonly #context: OpenContext;
  readonly #warnings: Warning[];
  readonly #first: bigint;
  #skipped = 0;

  constructor(file: FileBytes, header: Header, context: OpenContext, warnings: Warning[]) {
    this.#file = file;
    this.#header = header;
    this.#context = context;
    this.#warnings = warnings;
    this.frameBytes = 2 * header.electrodes.length;
    this.headBytes = 5 + (header.stampBytes || 4);
    this.#first = this.#packetAt(header.dataStart)?.stamp ?? 0n;
  }

  async scan(): Promise<Packets> {
    const { dataStart, stampBytes, resolution } = this.#header;
    if (stampBytes === 0) return { stretches: [this.#bare()], stride: this.frameBytes, origin: 0 };
    const origin = Number(this.#first) / resolution;
    const stride = this.headBytes + this.frameBytes;
    const frames = Math.floor((this.#file.size - dataStart) / stride);
    const isSingle = (i: number): boolean => this.#packetAt(dataStart + i * stride)?.frames === 1;
    if (stampBytes === 4 || frames < 2 || ![0, 1, frames - 1].every(isSingle)) {
      return { stretches: await this.#walk(), stride: this.frameBytes, origin };
    }
    this.#warnOfRest(dataStart + frames * stride);
    const timeAt = (byteOffset: number): number => {
      const packet = this.#packetAt(byteOffset - this.headBytes);
      if (packet?.frames === 1) return this.#timeOf(packet);
      throw this.#file.error(
        `expected a packet of one sample before byte ${count(byteOffset)}; it is damaged.`,
      );
    };
    const stretches = await this.#bisect(frames, stride, timeAt);
    return { stretches, stride, origin, timeAt, skipped: this.#skipped };
  }

  #packetAt(position: number): Packet | undefined {
    if (position + this.headBytes > this.#file.size) return undefined;
    const at = this.#file.seek(position, this.headBytes);
    const { view } = this.#file;
    if (view.getUint8(at) !== 1) return undefined;
    const isWide = this.#header.stampBytes === 8;
    const stamp = isWide ? view.getBigUint64(at + 1, true) : BigInt(view.getUint32(at + 1, true));
    return { stamp, frames: view.getUint32(at + this.headBytes - 4, true) };
  }

  #timeOf({ stamp }: Packet): number {
    return Number(stamp - this.#first) / this.#header.resolution;
  }

  #warn(message: string): void {
    this.#warnings.push({ code: "SAMPLE_COUNT", message });
  }

  #warnOfRest(end: number): void {
    const rest = this.#file.size - end;
    if (rest > 0)
      this.#warn(`The last ${count(rest)} bytes are no whole sample or packet, and were left out.`);
  }

  #bare(): Stretch {
    let byteOffset = this.#header.dataStart;
    const rest = this.#file.size - byteOffset - this.headBytes;
    // Its odd length shows it: samples alone would fill an even number of bytes.
    if (this.#packetAt(byteOffset)?.frames === rest / this.frameBytes) {
      this.#warn("A packet header, which version 2.1 should not have, precedes the samples and was skipped.");
      byteOffset += this.headBytes;
    }
    const frames = Math.floor((this.#file.size - byteOffset) / this.frameBytes);
    this.#warnOfRest(byteOffset + frames * this.frameBytes);
    return { byteOffset, frames, time: 0 };
  }

  async #walk(): Promise<Stretch[]> {
    const { size, name } = this.#file;
    const stretches: Stretch[] = [];
    let position = this.#header.dataStart;
    for (let seen = 1, packet = this.#packetAt(position); packet; seen++, packet = this.#packetAt(position)) {
      const byteOffset = position + this.headBytes;
      const room = Math.floor((size - byteOffset) / this.frameBytes);
      // The count is written when recording stops, so a crash leaves 0.
      const isOpen = packet.frames === 0 && (this.#packetAt(byteOffset)?.frames ?? Infinity) > room;
      const frames = isOpen ? room : Math.min(packet.frames, room);
      if (frames > 0) stretches.push({ byteOffset, frames, time: this.#timeOf(packet) });
      if (frames !== packet.frames) {
        this.#warn(
          `The last packet states ${count(packet.frames)} samples; the file holds ${count(frames)}.`,
        );
        return stretches;
      }
      position = byteOffset + frames * this.frameBytes;
      if (seen % READS_A_TURN === 0) {
        checkAnnotationCount(name, stretches.length, this.#context.limits);
        await yieldToEventLoop(this.#context.signal);
      }
    }
    if (position === this.#header.dataStart && position + this.headBytes <= size) {
      throw this.#file.error(`expected a data packet at byte ${count(position)}; the file is damaged.`);
    }
    this.#warnOfRest(position);
    return stretches;
  }

  /** Halves each range whose stamps disagree with its length, so that most stamps are never read. */
  async #bisect(frames: number, stride: number, timeAt: (byteOffset: number) => number): Promise<Stretch[]> {
    const { sfreq, dataStart } = this.#header;
    const offsetOf = (frame: number): number => dataStart + this.headBytes + frame * stride;
    const stretches: Stretch[] = [{ byteOffset: offsetOf(0), frames, time: 0 }];
    const ranges = [[0, frames - 1]];
    for (let seen = 1, range = ranges.pop(); range; seen++, range = ranges.pop()) {
      const [from, to] = range;
      const time = timeAt(offsetOf(to));
      const excess = Math.abs(time - timeAt(offsetOf(from)) - (to - from) / sfreq);
      if (to - from > 1 && (excess > SHORTEST_PTP_PAUSE / 2 || to - from > LONGEST_UNSEEN)) {
        const middle = Math.floor((from + to) / 2);
        ranges.push([middle, to], [from, middle]);
      } else if (excess >= SHORTEST_PTP_PAUSE) {
        stretches[stretches.length - 1].frames -= frames - to;
        stretches.push({ byteOffset: offsetOf(to), frames: frames - to, time });
      } else if (excess > (2 + MOST_DRIFT * (to - from)) / sfreq) this.#skipped += excess;
      if (seen % READS_A_TURN === 0) {
        checkAnnotationCount(this.#file.name, stretches.length, this.#context.limits);
        await yieldToEventLoop(this.#context.signal);
      }
    }
    return stretches;
  }
}

export function findPackets(
  file: FileBytes,
  header: Header,
  context: OpenContext,
  warnings: Warning[],
): Promise<Packets> {
  return new Scanner(file, header, context, warnings).scan();
}
