// A compiled pipeline: its result can be had whole, or in parts of bounded size.

import { selectChannels } from "../../model/channels";
import { checkExpansion, checkLimit } from "../../model/limits";
import { allocateUnset, type Late, late } from "../../model/samples";
import type { Dtype, Samples, Tensor, Warning } from "../../model/types";
import { addDoubts } from "../../steps/doubts";
import type { Described } from "../../steps/shared/drops";
import { type Execution, WIDTHS } from "./execution";
import { fill } from "./fill";
import type { Row, Signal } from "./rows";
import { settle, settleLong } from "./settle";
import { compute } from "./stores";
import { tuning } from "./tuning";

/** All about a result but its samples. */
export type Description = Described & Record<string, unknown>;
export type Result = Description & Tensor;

/** Finds room for a result of `length` values: the caller's `out`, or a new array. */
export type Room = (dtype: Dtype, length: number) => Late;

export interface Program {
  /** Features have an entry for each epoch; a "tensor" comes in one part. */
  readonly kind: "recording" | "epochs" | "features" | "tensor";
  readonly dtype: Dtype;
  /** Before any work, it counts the epochs that may yet be dropped, and lacks warnings that depend on the samples. */
  readonly planned: Description;
  /** Whether `planned` has the final shape. */
  readonly isCounted: boolean;
  whole(room?: Room): Promise<Result>;
  /**
   * Consecutive epochs or, of a recording, stretches of all its channels. Each is valid until the next. The first has
   * every warning that is known by then, which is all but those of steps after the cut.
   */
  parts(): AsyncGenerator<Result>;
  /** Of a recording that is computed as it is read: how its channels are made, and the program of some of them. */
  readonly rows?: readonly Row[];
  only?(channels: readonly number[]): Program;
  /** After the last part: what `whole` would have given, without the samples. */
  describe(): Promise<Description>;
}

/** A warning that depends on the samples, and so keeps a place in the list until they have been seen. */
export interface Pending {
  placeholder: Warning;
  verdict(): Promise<Warning[]>;
}

export async function resolveWarnings(
  warnings: readonly Warning[],
  pending: readonly Pending[],
): Promise<Warning[]> {
  const resolved: Warning[] = [];
  for (const warning of warnings) {
    const own = pending.find(({ placeholder }) => placeholder === warning);
    addDoubts(resolved, own ? await own.verdict() : [warning]);
  }
  return resolved;
}

export function withoutPending<T extends { warnings: Warning[] }>(header: T): T {
  return { ...header, warnings: header.warnings.filter(({ code }) => code !== "") };
}

export function roomFor(execution: Execution, dtype: Dtype, length: number, room?: Room): Late {
  const { caller, limits, isDry } = execution.settings;
  if (isDry) return () => allocateUnset(dtype, 0);
  if (room) return room(dtype, length);
  checkLimit("maxBytes", length * WIDTHS[dtype], `${caller}: the size of the result in bytes`, limits);
  return late(() => allocateUnset(dtype, length, limits));
}

export function recordingProgram(
  execution: Execution,
  signal: Signal,
  pending: readonly Pending[],
  storedBytes: number,
): Program {
  const { caller, dtype, limits, isDry } = execution.settings;
  const { header } = signal;
  const [channels, times] = header.shape;
  const describe = async (): Promise<Description> => ({
    ...header,
    warnings: await resolveWarnings(header.warnings, pending),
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
      const rows = kept.map((channel) => signal.rows[channel]);
      return recordingProgram(execution, { header: own, rows }, pending, storedBytes);
    },
    async whole(room): Promise<Result> {
      checkSize();
      const out = roomFor(execution, dtype, channels * times, room);
      const { rows } = await settleLong(execution, signal);
      const call = execution.nextPass();
      const target = { out, times, isFresh: true, isPrecise: dtype === "float64" };
      if (!isDry) await fill(execution, rows, [{ start: 0, length: times, at: 0 }], target, call);
      return { data: out(), ...(await describe()) };
    },
    async *parts(): AsyncGenerator<Result> {
      checkSize();
      const { rows } = await settle(execution, signal, true);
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

/** A result that the last step gave whole. */
export function heldProgram(kind: "recording" | "epochs" | "tensor", result: Result): Program {
  const { data, ...planned } = result;
  const dtype = data.BYTES_PER_ELEMENT === 4 ? "float32" : "float64";
  return {
    kind,
    dtype,
    planned,
    isCounted: true,
    describe: async () => planned,
    async whole(room): Promise<Result> {
      const out = room?.(dtype, data.length)();
      out?.set(data);
      return out ? { ...result, data: out } : result;
    },
    async *parts(): AsyncGenerator<Result> {
      yield result;
    },
  };
}
