// Drives one native processor: notices when the stream changes, keeps its clock, and finds target for its output.

import type { Chunk, Head, OutputChunk } from "../model/chunk";
import { nonFiniteError } from "../model/chunk-samples";
import { invalid } from "../model/errors";
import { layoutOf } from "../model/layout";
import { checkLimit, resolveLimits } from "../model/limits";
import { allocate, allocateUnset } from "../model/samples";
import type { Dtype, Samples } from "../model/types";
import { addon, type NativeArgs, type NativeFailure, type NativeStream, toExgError } from "./addon";
import { type Reach, UnreliableRuns } from "./unreliable";

/** How to process a stream of one rate and set of channels. */
export interface Setup {
  /** A name in native/jobs/table.cc, and its arguments. */
  processor: string;
  args: NativeArgs;
  /** In input samples. */
  latency: number;
  /** How many samples earlier than its place in the stream an output's true time is. */
  shift?: number;
  /** The output's, where they are not the input's. */
  nChan?: number;
  sfreq?: number;
  dtype?: Dtype;
  /** Whether every output sample takes the place of an input, so that `out` may be the input. */
  keepsShape?: boolean;
  /** Whether the native processor works out `reliable` from the input's, the input's still holds, or the stage counts it. */
  mask?: "derived" | "kept" | "counted";
  /** Whether the native processor finds unreliable samples itself, whatever the chunk says. */
  masks?: boolean;
  /** Without `mask`: the inputs that an output depends on, all of which must be reliable for it to be. */
  reach?: Reach;
}

export interface Design {
  setUp(head: Head): Setup;
  /** Whether a setup still fits a chunk of the same key, rate and channel count. */
  fits?(setup: Setup, head: Head): boolean;
  /** Whether the output has a `reliable` of the native processor's own making. */
  makesMask?(): boolean;
}

interface Stream {
  head: Head;
  setup: Setup;
  native: NativeStream;
  consumed: number;
  produced: number;
  /** The time of the next input sample. */
  nextOffset: number;
  /** The last known time, and `consumed` then. Summing chunk durations would drift by samples a day. */
  anchorOffset: number;
  anchorAt: number;
  layout: OutputChunk["layout"];
  /** From the first chunk with a mask on, where the setup needs them. */
  runs?: UnreliableRuns;
}

/** Where the output goes: to the caller's array, to a new one, or to one that the next call overwrites. */
export type OutputTarget = Samples | "new" | "reused";

function check<T extends number | undefined>(result: T | NativeFailure): T {
  if (typeof result === "object") throw toExgError(result);
  return result;
}

function setClock(stream: Stream, offset: number): void {
  stream.nextOffset = stream.anchorOffset = offset;
  stream.anchorAt = stream.consumed;
}

export class NativeProcessor {
  #stream: Stream | undefined;
  /** Opened for a chunk that has not been accepted yet. */
  #candidate: Stream | undefined;
  #isStale = false;
  #reused: Samples | undefined;
  readonly #masks = new WeakMap<Samples, Uint8Array>();
  /** The latest setup's latency, in seconds and in samples. */
  latency: { seconds: number; samples: number } | undefined;

  constructor(
    readonly caller: string,
    private readonly design: Design,
  ) {}

  /** What `run` would make of such a chunk. Throws what it would throw, but for the samples, and changes nothing. */
  preview(head: Head): Head {
    const stream = this.#streamFor(head);
    const { setup } = stream;
    return {
      times: setup.keepsShape ? head.times : check(stream.native.outputTimes(head.times)),
      nChan: setup.nChan ?? head.nChan,
      dtype: setup.dtype ?? head.dtype,
      sfreq: setup.sfreq ?? head.sfreq,
      key: head.key,
      channels: setup.nChan === undefined ? head.channels : undefined,
      reset: head.reset || (this.#stream !== undefined && stream !== this.#stream),
    };
  }

  /** Processes a chunk, after `preview(head)` has given `result`. */
  run(chunk: Chunk, head: Head, result: Head, target: OutputTarget): OutputChunk {
    const stream = result.reset || !this.#stream ? (this.#candidate as Stream) : this.#stream;
    const { setup } = stream;
    const size = result.times * result.nChan;
    const whole = this.#arrayFor(target, result.dtype, size);
    const data = whole.length === size ? whole : whole.subarray(0, size);
    this.#checkOverlap(chunk.data, data, setup);
    const isMade =
      (this.design.makesMask?.() ?? setup.masks) ||
      (setup.mask === "derived" && chunk.reliable !== undefined);
    const isKept = setup.mask === "kept" && chunk.reliable !== undefined;
    const reliable = isMade || isKept ? this.#maskFor(whole, size, target) : undefined;
    const layout = layoutOf(chunk);
    const bad = check(
      stream.native.process(
        chunk.data,
        data,
        layout === "planar",
        chunk.reliable,
        isMade ? reliable : undefined,
      ),
    );
    if (bad >= 0) throw nonFiniteError(this.caller, chunk, head, bad);
    if (isKept) reliable?.set(chunk.reliable as Uint8Array);

    if (stream !== this.#stream) this.#adopt(stream);
    stream.head = head;
    stream.layout = layout;
    if (chunk.offset !== undefined) setClock(stream, chunk.offset);
    const output = this.#describe(stream, result, data);
    if (reliable) output.reliable = reliable;
    if (chunk.reliable && (setup.reach || setup.mask === "counted")) {
      stream.runs ??= new UnreliableRuns();
      stream.runs.take({
        mask: chunk.reliable,
        nChan: head.nChan,
        isPlanar: layout === "planar",
        first: stream.consumed,
      });
    }
    if (stream.runs) this.#spread(stream, output, whole, target);
    stream.consumed += head.times;
    stream.nextOffset = stream.anchorOffset + (stream.consumed - stream.anchorAt) / head.sfreq;
    stream.produced += result.times;
    return output;
  }

  /** Where the stream stands: the next input's time, and the samples in and out so far. */
  get clock(): Readonly<Pick<Stream, "nextOffset" | "consumed" | "produced" | "runs">> | undefined {
    return this.#stream;
  }

  flush(): OutputChunk | undefined {
    const stream = this.#stream;
    if (!stream) return undefined;
    this.#isStale = false;
    const result = {
      ...this.preview({ ...stream.head, times: 0, reset: false }),
      times: check(stream.native.outputTimes()),
      reset: false,
    };
    const data = allocate(result.dtype, result.times * result.nChan);
    check(stream.native.flush(data, stream.layout === "planar"));
    const output = this.#describe(stream, result, data);
    this.#spread(stream, output, data, "new");
    this.reset();
    return output;
  }

  reset(): void {
    this.#stream?.native.close();
    this.#candidate?.native.close();
    this.#stream = this.#candidate = undefined;
    this.#isStale = false;
  }

  /** The next chunk gets a new setup, and says so. */
  redesign(): void {
    this.#candidate?.native.close();
    this.#candidate = undefined;
    this.#isStale = this.#stream !== undefined;
  }

  update(args: NativeArgs): void {
    for (const stream of [this.#stream, this.#candidate]) if (stream) check(stream.native.update(args));
  }

  /** Lets the running processor fill the arrays in `args` with what it has counted. */
  report(args: NativeArgs): void {
    if (this.#stream) check(this.#stream.native.update(args));
  }

  #fits({ head: last, setup }: Stream, head: Head): boolean {
    const isSame = last.sfreq === head.sfreq && last.nChan === head.nChan && last.key === head.key;
    return isSame && (this.design.fits?.(setup, head) ?? true);
  }

  #streamFor(head: Head): Stream {
    if (this.#stream && !head.reset && !this.#isStale && this.#fits(this.#stream, head)) return this.#stream;
    if (this.#candidate && this.#fits(this.#candidate, head)) return this.#candidate;
    checkLimit("maxChannels", head.nChan, `${this.caller}: the channel count`);
    const setup = this.design.setUp(head);
    const native = new (addon().Stream)();
    check(
      native.open(setup.processor, {
        ...setup.args,
        channels: head.nChan,
        maxBytes: resolveLimits().maxBytes,
      }),
    );
    this.#candidate?.native.close();
    const clock = { consumed: 0, produced: 0, nextOffset: 0, anchorOffset: 0, anchorAt: 0 };
    this.#candidate = { head, setup, native, ...clock, layout: "interleaved" };
    return this.#candidate;
  }

  #adopt(stream: Stream): void {
    // A new design for the same source goes on with its clock.
    if (this.#stream && this.#stream.head.key === stream.head.key) setClock(stream, this.#stream.nextOffset);
    this.#stream?.native.close();
    this.#stream = stream;
    this.#candidate = undefined;
    this.#isStale = false;
    this.latency = { seconds: stream.setup.latency / stream.head.sfreq, samples: stream.setup.latency };
  }

  /** The output that begins after what the stream has produced so far. */
  #describe(stream: Stream, result: Head, data: Samples): OutputChunk {
    const { times, nChan, sfreq, key, channels } = result;
    const { layout, consumed, produced, head, setup } = stream;
    const lead = (produced * (head.sfreq / sfreq) - consumed - (setup.shift ?? 0)) / head.sfreq;
    const shape: [number, number] = layout === "planar" ? [nChan, times] : [times, nChan];
    const output: OutputChunk = { data, shape, layout, sfreq, offset: stream.nextOffset + lead };
    if (key !== undefined) output.key = key;
    if (channels) output.channels = channels;
    if (result.reset) output.reset = true;
    return output;
  }

  #spread(
    { runs, setup, head, layout, produced }: Stream,
    output: OutputChunk,
    whole: Samples,
    target: OutputTarget,
  ): void {
    if (!runs || !setup.reach) return;
    output.reliable ??= this.#maskFor(whole, output.data.length, target).fill(1);
    runs.mark(
      { mask: output.reliable, nChan: head.nChan, isPlanar: layout === "planar", first: produced },
      setup.reach,
    );
  }

  #arrayFor(target: OutputTarget, dtype: Dtype, size: number): Samples {
    if (target === "new") return allocateUnset(dtype, size);
    if (target !== "reused") return target;
    const bytes = dtype === "float32" ? 4 : 8;
    if (!this.#reused || this.#reused.length < size || this.#reused.BYTES_PER_ELEMENT !== bytes) {
      this.#reused = allocate(dtype, size);
    }
    return this.#reused;
  }

  /** An array that is given again gets the same mask again. */
  #maskFor(samples: Samples, size: number, target: OutputTarget): Uint8Array {
    if (target === "new") return new Uint8Array(size);
    let mask = this.#masks.get(samples);
    if (!mask || mask.length < size) {
      mask = new Uint8Array(samples.length);
      this.#masks.set(samples, mask);
    }
    return mask.length === size ? mask : mask.subarray(0, size);
  }

  #checkOverlap(input: Chunk["data"], out: Samples, setup: Setup): void {
    if (input.buffer !== out.buffer) return;
    const gap = Math.max(
      input.byteOffset - out.byteOffset - out.byteLength,
      out.byteOffset - input.byteOffset - input.byteLength,
    );
    const isSameView = input.byteOffset === out.byteOffset && input.byteLength === out.byteLength;
    if (gap >= 0 || (isSameView && setup.keepsShape && setup.nChan === undefined)) return;
    throw invalid(`${this.caller}: out overlaps the chunk's data. Pass another array.`);
  }
}

/** Output channel c is the sum of two input channels, each with a gain. */
export function pairsSetup(
  pairs: readonly { plus: number; minus: number; plusGain: number; minusGain: number }[],
): Setup {
  const args = {
    plus: Int32Array.from(pairs, (p) => p.plus),
    minus: Int32Array.from(pairs, (p) => p.minus),
    plusGain: Float64Array.from(pairs, (p) => p.plusGain),
    minusGain: Float64Array.from(pairs, (p) => p.minusGain),
  };
  return { processor: "pairs", args, latency: 0, nChan: pairs.length, keepsShape: true, mask: "derived" };
}
