// Records what crosses into the addon, in the format that native/tests/recording.cc reads.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Addon, NativeArgs, NativeStream } from "../../lib/native/addon";

/** In the order of `Element` in native/runtime/args.h. */
const ELEMENTS = [Uint8Array, Int16Array, Int32Array, Float32Array, Float64Array];
const KIND = { number: 0, text: 1, array: 2, sameArray: 3, list: 4 };

/** Bytes that are known now, or an array whose content is wanted once the call has ended. */
type Piece = Buffer | ArrayBufferView;

const number = (value: number): Buffer => Buffer.from(Float64Array.of(value).buffer);
const sized = (bytes: Buffer): Buffer => Buffer.concat([number(bytes.length), bytes]);
const text = (value: string): Buffer => sized(Buffer.from(value));
const bytesOf = (view: ArrayBufferView): Buffer => Buffer.from(view.buffer, view.byteOffset, view.byteLength);
const settle = (pieces: Piece[]): Buffer => Buffer.concat(pieces.map(bytesOf));

function arrayPieces(view: ArrayBufferView, seen: ArrayBufferView[]): Piece[] {
  const same = seen.findIndex(
    ({ buffer, byteOffset, byteLength }) =>
      buffer === view.buffer && byteOffset === view.byteOffset && byteLength === view.byteLength,
  );
  if (same >= 0) return [number(KIND.sameArray), number(same)];
  seen.push(view);
  const element = ELEMENTS.findIndex((type) => view instanceof type);
  return [number(KIND.array), number(element), sized(bytesOf(view)), number(view.byteLength), view];
}

function piecesOf(args: NativeArgs, seen: ArrayBufferView[] = []): Piece[] {
  const fields = Object.entries(args).filter(([, value]) => value !== undefined);
  const pieces = fields.flatMap(([name, value]): Piece[] => {
    if (typeof value === "string") return [text(name), number(KIND.text), text(value)];
    if (typeof value !== "object") return [text(name), number(KIND.number), number(Number(value))];
    if (ArrayBuffer.isView(value)) return [text(name), ...arrayPieces(value, seen)];
    const list = [value].flat();
    return [
      text(name),
      number(KIND.list),
      number(list.length),
      ...list.flatMap((item) => piecesOf(item, seen)),
    ];
  });
  return [number(fields.length), ...pieces];
}

/** A job has one step, "run". A processor has "open", and then "update", "process" and "flush". */
export interface Call {
  name: string;
  steps: Buffer[];
}

/** Notes the arguments now. The function that it returns notes the arrays again, and files the step. */
function beginStep({ name, steps }: Call, action: string, args: NativeArgs): () => void {
  // A file that a job writes to is recorded by its samples, and never by its path.
  const { path, ...rest } = args;
  const writes = name === "transformFileRows";
  const samplesIn = (file: string): Float64Array =>
    new Float64Array(Uint8Array.from(readFileSync(file)).buffer);
  const scratchFile = writes ? samplesIn(path as string) : undefined;
  const pieces = [text(action), ...piecesOf(writes ? { ...rest, scratchFile } : args)];
  return () => {
    scratchFile?.set(samplesIn(path as string).subarray(0, scratchFile.length));
    steps.push(settle(pieces));
  };
}

function noting<Result>(call: Call, action: string, args: NativeArgs, act: () => Result): Result {
  const end = beginStep(call, action, args);
  const result = act();
  if (typeof result !== "object") end();
  return result;
}

function recordedStream(stream: NativeStream, begin: (name: string) => Call): NativeStream {
  let call: Call;
  return {
    open(name, args) {
      call = begin(name);
      return noting(call, "open", args, () => stream.open(name, args));
    },
    close: () => stream.close(),
    outputTimes: (times) => stream.outputTimes(times),
    update: (args) => noting(call, "update", args, () => stream.update(args)),
    process: (input, out, planar, inMask, outMask) =>
      noting(call, "process", { input, out, planar, inMask, outMask }, () =>
        stream.process(input, out, planar, inMask, outMask),
      ),
    flush: (out, planar) => noting(call, "flush", { out, planar }, () => stream.flush(out, planar)),
  };
}

/** The same addon, which also adds each call to `calls`. A step that fails is left out. */
export function recordedAddon(addon: Addon, calls: Call[], folder: string): Addon {
  // A temporary file is gone when the calls are replayed, so a job that reads one is recorded with a copy.
  const lasting = (job: string, args: NativeArgs): NativeArgs => {
    if (typeof args.path !== "string" || job === "transformFileRows") return args;
    const path = join(folder, `read-by-${calls.length}`);
    writeFileSync(path, readFileSync(args.path));
    return { ...args, path };
  };
  const begin = (name: string): Call => calls[calls.push({ name, steps: [] }) - 1];
  return {
    isa: addon.isa,
    pinsBuffers: addon.pinsBuffers,
    poolSize: (threads) => addon.poolSize(threads),
    Stream: new Proxy(addon.Stream, { construct: (Stream) => recordedStream(new Stream(), begin) }),
    run: (job, args) => noting(begin(job), "run", lasting(job, args), () => addon.run(job, args)),
    start(job, args, threads, control, done, size) {
      const end = beginStep(begin(job), "run", lasting(job, args));
      return addon.start(
        job,
        args,
        threads,
        control,
        (failure) => {
          if (!failure) end();
          done(failure);
        },
        size,
      );
    },
  };
}

export function serialize(calls: Call[]): Buffer {
  return Buffer.concat(calls.flatMap(({ name, steps }) => [text(name), number(steps.length), ...steps]));
}
