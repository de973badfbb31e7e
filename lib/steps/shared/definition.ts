// How a step joins pipelines. Each step's file has its definition beside its function.

import type * as z from "zod/mini";
import type { Limits } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import type { Epochs, FullRecording, Tensor } from "../../model/types";
import type { EpochOperation, EpochsHeader, Header, LazyRecording, Operation } from "./operations";

/** What flows between steps. Nothing follows a "tensor". */
export interface Values {
  recording: FullRecording;
  epochs: Epochs;
  tensor: Tensor;
}
export type Takes = "recording" | "epochs";
export type Gives = keyof Values;

export type Fields<Shape extends z.core.$ZodShape> = z.output<z.ZodMiniObject<Shape>>;

export interface PlanContext<Prepared = unknown> {
  /** The name that the step's errors begin with. */
  caller: string;
  limits: Limits;
  /** The size of the pipeline's input, which bounds what may be made of it. */
  storedBytes: number;
  /** Whether a filter that is far longer than the input is refused, as the presets do. */
  boundsFilters?: boolean;
  /** Whether the recording is a stream. It is then planned as one very long segment. */
  isLive?: boolean;
  /** What `prepare` gave. Undefined where the pipeline is only explained and the step `measures`. */
  prepared: Prepared | undefined;
}

/**
 * The result's header, and how to make its samples. Operations up to the first that changes the channels or the
 * time axis see the input's header, and later ones the result's.
 */
export interface Plan {
  header: Header | EpochsHeader;
  operations: (Operation | EpochOperation)[];
}

export interface StepDefinition<
  Shape extends z.core.$ZodShape = z.core.$ZodShape,
  In extends Takes = Takes,
  Out extends Gives = Gives,
  Prepared = unknown,
> {
  /** The function's positional arguments by name, and its options. */
  fields: Shape;
  takes: readonly In[];
  /** "same" for a step that gives what it takes. */
  gives: Out | "same";
  /** Throws what the schema cannot see, before any work. `sfreq` is the incoming rate, once that is known. */
  check?(fields: Fields<Shape>, sfreq: number | undefined): void;
  /** The outgoing rate, if the step changes it. */
  rate?(fields: Fields<Shape>, sfreq: number | undefined): number | undefined;
  /** The step on whole arrays, for where it has no plan. `explainPipeline` then names it under `heldWhole`. */
  call?(value: Values[In], fields: Fields<Shape> & CallOptions): Promise<Values[Out]>;
  /** `call` on the calling thread, which lets a stream run a step that `isPerEpoch`. */
  callNow?(epochs: Epochs, fields: Fields<Shape>): Values[Out];
  /** The shape that `call` gives, where that differs from its input's and there is no plan. */
  shape?(header: Header | EpochsHeader, fields: Fields<Shape>): number[];

  /** Work that `plan` needs and that can't be done at once: a statistic of the whole, or a slow design. */
  prepare?(recording: LazyRecording, fields: Fields<Shape>, call: CallOptions): Promise<Prepared>;
  /** Whether these fields need `prepare` at all. Default: true. */
  prepares?(fields: Fields<Shape>): boolean;
  /** Whether `prepare` takes a pass over the samples. */
  measures?(fields: Fields<Shape>): boolean;
  /** The step on a recording. The header's `warnings` are its own to add to. Undefined leaves it to `call`. */
  plan?(header: Header, fields: Fields<Shape>, context: PlanContext<Prepared>): Plan | undefined;
  /** The step on epochs, which must work on each alone. */
  planEpochs?(header: EpochsHeader, fields: Fields<Shape>, context: PlanContext): Plan;
  /** Whether `call` works on each epoch alone, so that it can be given any batch of them, or none. */
  isPerEpoch?(fields: Fields<Shape>): boolean;
  /** Whether the channels that it picks from a file are read at the highest rate among them alone. */
  picksAtOwnRate?: boolean;
  /** Why a stream can't run it, and what would do instead. Undefined if it can. */
  notLive?(fields: Fields<Shape>): string | undefined;
}

export function defineStep<
  Shape extends z.core.$ZodShape,
  In extends Takes,
  Out extends Gives,
  Prepared = undefined,
>(definition: StepDefinition<Shape, In, Out, Prepared>): StepDefinition<Shape, In, Out, Prepared> {
  return definition;
}

export const ON_RECORDING = { takes: ["recording"], gives: "recording" } as const;
export const ON_EPOCHS = { takes: ["epochs"], gives: "epochs" } as const;
