// A compiled pipeline: its result can be had whole, or in parts of bounded size.

import { selectChannels } from "../model/channel-fields";
import { checkExpansion, checkLimit } from "../model/limits";
import { allocateUnset, dtypeOf, type Late, late } from "../model/samples";
import type { Dtype, Samples, Warning } from "../model/types";
import { runJob } from "../native/jobs";
import { checkFinite } from "../native/non-finite";
import type { Batch, Description } from "./batches";
import type { Kind } from "./contract";
import { type Execution, WIDTHS } from "./execution";
import { fill } from "./rows/fill";
import { materialize, materializeLong } from "./rows/materialize";
import { arrayOf, groupsOf, isStored, type Row, type Signal } from "./rows/rows";
import { compute } from "./rows/stores";
import { copyJob } from "./transform";
import { tuning } from "./tuning";

/** Gives the array for a result of `length` values: the caller's `out`. */
export type OutputBuffer = (dtype: Dtype, length: number) => Late;

/** `isOwn` marks a part whose array is the caller's to keep. */
export type Part = Batch & { isOwn?: true };

export interface Program {
  readonly kind: Kind;
  readonly dtype: Dtype;
  /** Before any work, it counts the epochs that may yet be dropped, and lacks warnings that depend on the samples. */
  readonly planned: Description;
  /** Whether `planned` has the final shape. */
  readonly isCounted: boolean;
  /** Of a recording: how its channels are made, and the program of some of them. */
  readonly rows?: readonly Row[];
  only?(channels: readonly number[]): Program;
  whole(out?: OutputBuffer): Promise<Batch>;
  /**
   * Consecutive epochs or, of a recording, stretches of all its channels. Each is valid until the next. The first has
   * every warning that is known by then, which is all but those of steps after the cut.
   *
   * With `batchSize`, it may give that many epochs at a time in arrays that are the caller's to keep.
   */
  parts(batchSize?: number): AsyncGenerator<Part>;
  /** After the last part: what `whole` would have given, without the samples. */
  describe(): Promise<Description>;
}

export function withoutPending<T extends { warnings: Warning[] }>(header: T): T {
  return { ...header, warnings: header.warnings.filter(({ code }) => code !== "") };
}

export function outputBuffer(execution: Execution, dtype: Dtype, length: number, given?: OutputBuffer): Late {
  const { caller, limits, isDry } = execution.settings;
  if (isDry) return () => allocateUnset(dtype, 0);
  if (given) return given(dtype, length);
  return late(() => {
    checkLimit("maxBytes", length * WIDTHS[dtype], `${caller}: the size of the result in bytes`, limits);
    return allocateUnset(dtype, length, limits);
  });
}

/** The array that may take the result, because each row is made of its own place in it alone. */
function overwritable({ header, rows }: Signal): Samples | undefined {
  const { store } = rows[0];
  const isOwn = ({ store: own, terms, reference, chain }: Row, i: number): boolean =>
    own === store &&
    !reference &&
    terms.every(({ channel }) => channel === i) &&
    chain.links.every(({ fir }) => fir);
  const fits =
    store.array && !store.array.borrowed && store.array.data.length === rows.length * header.shape[1];
  return fits && rows.every(isOwn) ? store.array?.data : undefined;
}

/** The blocks to copy, where the rows are only picked from an array of that type. */
function movesOf(rows: readonly Row[], times: number, dtype: Dtype): [number, number, number][] | undefined {
  const { store } = rows[0];
  if (
    !store.array ||
    dtypeOf(store.array.data) !== dtype ||
    !rows.every((row) => row.store === store && isStored(row))
  )
    return undefined;
  return rows.map(({ terms }, i) => [terms[0].channel * times, i * times, times]);
}

/** So that a refusal loses nothing. */
async function checkBeforeOverwriting(
  execution: Execution,
  { header, rows }: Signal,
  data: Samples,
): Promise<void> {
  for (const { members, terms, chain, validator } of groupsOf(rows)) {
    const region = {
      data,
      ...header,
      rows: members.filter((_, i) => terms[i].length > 0),
      segments: chain.links[0]?.segments,
    };
    if (validator) await checkFinite({ caller: validator.label, ...region }, execution.quiet);
  }
}

export function recordingProgram(execution: Execution, signal: Signal, storedBytes: number): Program {
  const { caller, dtype, limits, mode, isDry, inPlace } = execution.settings;
  const { header } = signal;
  const [channels, times] = header.shape;
  const describe = async (): Promise<Description> => ({
    ...header,
    warnings: await execution.resolve(header.warnings),
  });
  const checkSize = (): void => {
    const remedy = "Gaps and slower channels are filled in; crop the recording, or pick fewer channels.";
    checkExpansion(channels * times * WIDTHS.float32, storedBytes, `${caller}: the samples`, limits, remedy);
  };
  return {
    kind: "recording",
    dtype,
    planned: withoutPending({ ...header }),
    isCounted: true,
    describe,
    rows: signal.rows,
    only(kept): Program {
      const own = { ...header, ...selectChannels(header, kept), shape: [kept.length, times] };
      return recordingProgram(
        execution,
        { header: own, rows: kept.map((channel) => signal.rows[channel]) },
        storedBytes,
      );
    },
    async whole(given): Promise<Batch> {
      checkSize();
      const held = arrayOf(signal);
      if (held && !held.borrowed && !given && dtypeOf(held.data) === dtype)
        return { data: held.data, ...(await describe()) };
      const own = mode === "function" && !isDry ? overwritable(signal) : undefined;
      if (own && inPlace) await checkBeforeOverwriting(execution, signal, own);
      const out = own ? (): Samples => own : outputBuffer(execution, dtype, channels * times, given);
      const { rows } = await materializeLong(execution, signal);
      const call = execution.nextPass();
      const target = { out, times, isFresh: !own, isPrecise: dtype === "float64" };
      const moves = !isDry && !own && movesOf(rows, times, dtype);
      if (moves)
        await runJob(
          "copyBlocks",
          copyJob(rows[0].store.array?.data, out(), moves, true).args,
          call,
          channels * times,
        );
      else if (!isDry) await fill(execution, rows, [{ start: 0, length: times, at: 0 }], target, call);
      return { data: out(), ...(await describe()) };
    },
    async *parts(): AsyncGenerator<Batch> {
      checkSize();
      const { rows } = await materialize(execution, signal, true);
      const described = await describe();
      const call = execution.nextPass();
      const step = Math.ceil(tuning.blockBytes / 2 / (channels * WIDTHS[dtype]));
      for (let start = 0; start < times && !isDry; start += step) {
        const length = Math.min(step, times - start);
        const data: Samples = await compute(execution, signal, rows, { start, length }, dtype);
        call.onProgress?.((start + length) / times);
        yield { ...described, data, shape: [channels, length] };
      }
    },
  };
}
