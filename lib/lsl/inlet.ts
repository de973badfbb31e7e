import * as z from "zod/mini";
import type { OutputChunk } from "../model/chunk";
import { ExgError, invalid } from "../model/errors";
import { parseOptions, positive, positiveInt, tied } from "../model/options";
import { show, showList } from "../model/text";
import type { Annotation } from "../model/types";
import { Connection } from "./connection";
import type { InletInfo, StreamInfo } from "./info";
import { loadLiblsl } from "./library";
import { type Puller, Reader } from "./reader";
import type { ResolveOptions } from "./resolve";
import { type Found, type Query, release, search, searchShape } from "./search";

export interface InletOptions extends ResolveOptions {
  /** The seconds of samples to keep for a slow consumer; the oldest go first. Default: 30. */
  maxBuffered?: number;
  /** The seconds between looks for new samples, 1 at most. Default: 0.005. */
  interval?: number;
}

export interface MarkerOptions extends ResolveOptions {
  /** How many markers to keep for a slow consumer; the oldest go first. Default: 10,000. */
  maxMarkers?: number;
}

/** Interleaved, unscaled samples. `offset` is the first of the timestamps. */
export interface LslChunk extends OutputChunk {
  /** The time of each sample, in seconds on this computer's LSL clock. */
  timestamps: Float64Array;
}

/** An open stream. Leaving a loop over it closes it. */
export interface LslReader<Item> extends AsyncIterable<Item> {
  readonly info: InletInfo;
  /** The samples, or markers, that a full buffer has cost so far. */
  readonly dropped: number;
  /** Disconnects. A running loop still gets what was buffered, and then ends. */
  close(): Promise<void>;
}

export type LslInlet = LslReader<LslChunk>;

/** The most values of one pull, which keeps it near a millisecond. */
const BLOCK_VALUES = 2 ** 18;
const MOST_CHANNELS = 2 ** 16;
const MARKER_INTERVAL = 0.01;

const openShape = { ...searchShape, timeout: z._default(positive, 10) };
const inletSchema = tied<InletOptions>()(
  z.strictObject({
    ...openShape,
    maxBuffered: z._default(positive, 30),
    interval: z._default(positive.check(z.lte(1, "at most 1 second")), 0.005),
  }),
);
const markerSchema = tied<MarkerOptions>()(
  z.strictObject({ ...openShape, maxMarkers: z._default(positiveInt, 10_000) }),
);

function onlyStream(caller: string, found: Found[], query: Query, timeout: number): StreamInfo {
  if (found.length === 0) {
    const wanted = Object.entries(query).flatMap(([key, value]) =>
      value ? ` with ${key} ${show(value)}` : [],
    );
    const message = `${caller}: no stream${wanted.join(" and")} answered within ${timeout} s. Start its source, or see what resolveStreams finds.`;
    throw new ExgError("EXG_IO", message);
  }
  if (found.length > 1) {
    const names = showList(found.map(({ stream }) => stream.name));
    throw invalid(`${caller}: several streams match: ${names}. Choose by name, sourceId or hostname.`);
  }
  const { stream } = found[0];
  if (stream.nChan < 1 || stream.nChan > MOST_CHANNELS) {
    const message = `${caller}: expected 1 to ${MOST_CHANNELS} channels, but ${show(stream.name)} has ${stream.nChan}.`;
    throw new ExgError("EXG_LIMIT", message);
  }
  return stream;
}

async function connect(
  caller: string,
  { library, timeout, signal, ...query }: ResolveOptions & { timeout: number },
  check?: (stream: StreamInfo) => void,
): Promise<[Connection, InletInfo]> {
  const lsl = await loadLiblsl(library);
  const deadline = (): number => performance.now() + 1000 * timeout;
  const found = await search(lsl, query, { deadline: deadline(), isEager: true, signal });
  const connection = new Connection(lsl);
  try {
    const stream = onlyStream(caller, found, query, timeout);
    check?.(stream);
    return [connection, await connection.open(found[0], deadline(), signal)];
  } catch (error) {
    await connection.close();
    throw error;
  } finally {
    release(lsl, found);
  }
}

function chunkPuller(connection: Connection, info: InletInfo, seconds: number): Puller<LslChunk> {
  const { lsl, status } = connection;
  const { nChan, sfreq, format } = info;
  const capacity = Math.ceil(seconds * sfreq);
  const most = Math.min(capacity, Math.floor(BLOCK_VALUES / nChan));
  // float32 would round the larger integers.
  const isWide = format === "double64" || format === "int32" || format === "int64";
  const block = new (isWide ? Float64Array : Float32Array)(most * nChan);
  const stamps = new Float64Array(most);
  const pullInto = isWide ? lsl.pullDoubles : lsl.pullFloats;
  return {
    capacity,
    pull() {
      const samples =
        Number(pullInto(connection.inlet, block, stamps, block.length, most, 0, status)) / nChan;
      if (samples === 0) return undefined;
      const timestamps = stamps
        .subarray(0, samples)
        .map((stamp) => stamp + connection.correction - info.delay);
      const data = block.slice(0, samples * nChan);
      const offset = timestamps[0];
      const item: LslChunk = {
        data,
        shape: [samples, nChan],
        layout: "interleaved",
        sfreq,
        offset,
        timestamps,
      };
      return { item, samples, hasMore: samples === most };
    },
    markReset(chunk) {
      chunk.reset = true;
    },
  };
}

function markerPuller(
  connection: Connection,
  { nChan, delay }: InletInfo,
  capacity: number,
): Puller<Annotation> {
  const { lsl, status } = connection;
  const strings = new BigUint64Array(nChan);
  return {
    capacity,
    pull() {
      strings.fill(0n);
      const stamp = lsl.pullStrings(connection.inlet, strings, nChan, 0, status);
      if (status[0] !== 0) return undefined;
      // liblsl allocates the strings even when no sample has come.
      const texts = [...strings].filter(Boolean).map(lsl.takeString);
      if (stamp === 0) return undefined;
      const description = texts.filter(Boolean).join("/");
      const item = { onset: stamp + connection.correction - delay, duration: 0, description };
      return { item, samples: 1, hasMore: true };
    },
    markReset() {},
  };
}

/** Connects to the one matching stream, which is then read as chunks. */
export async function openInlet(options?: InletOptions): Promise<LslInlet> {
  const { maxBuffered, interval, ...rest } = parseOptions("openInlet", inletSchema, options);
  const [connection, info] = await connect("openInlet", rest, ({ name, sfreq, format }) => {
    if (sfreq > 0 && format !== "string") return;
    throw invalid(`openInlet: ${show(name)} has no numbers at a regular rate. Read it with openMarkers.`);
  });
  const puller = chunkPuller(connection, info, maxBuffered);
  return new Reader(connection, info, puller, { interval, signal: rest.signal });
}

/** Connects to a marker stream, by default the one of type "Markers", which is then read as annotations. */
export async function openMarkers(options?: MarkerOptions): Promise<LslReader<Annotation>> {
  const { maxMarkers, ...rest } = parseOptions("openMarkers", markerSchema, options);
  if (rest.name === undefined && rest.sourceId === undefined) rest.type ??= "Markers";
  const [connection, info] = await connect("openMarkers", rest);
  const puller = markerPuller(connection, info, maxMarkers);
  return new Reader(connection, info, puller, { interval: MARKER_INTERVAL, signal: rest.signal });
}
