// Makes epochs from a signal: straight from the filters where they lie end to end, or else cut from tiles.

import { range } from "../../model/channels";
import { firstWhere } from "../../model/numbers";
import type { CallOptions } from "../../model/options";
import type { Late } from "../../model/samples";
import { dtypeOf } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import type { Samples } from "../../model/types";
import { type LateOut, runJob, stageOf } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import { type Execution, WIDTHS } from "../execution";
import type { Cut, Finish } from "../operators";
import type { ParsedStep } from "../steps";
import { tuning } from "../tuning";
import type { Applying } from "./apply";
import type { Chain } from "./chain";
import { fill, type Target } from "./fill";
import { materialize, materializeLong, readsWhole } from "./materialize";
import type { Span } from "./parts";
import { KeptReferences } from "./references";
import type { Row, Signal } from "./rows";
import { arrayOf, groupsOf } from "./rows";
import type { Standardization } from "./standardize";
import { compute } from "./stores";

type Baseline = Finish & { action: "baseline" };

function holdsEach({ links, segments }: Chain, stretches: readonly Stretch[]): boolean {
  return (
    links.length === 0 ||
    stretches.every(({ start, length }) => {
      const segment =
        segments[firstWhere(segments, ({ outStart, outLength }) => outStart + outLength > start)];
      return segment && segment.outStart <= start && start + length <= segment.outStart + segment.outLength;
    })
  );
}

/** `isCentred` says that a baseline is taken off next. `whole` and `prepare` give the work on each epoch that is still due. */
export class Cutter {
  readonly step: ParsedStep;
  private readonly execution: Execution;
  #signal: Signal;
  #standardization: Standardization | undefined;
  #deviation: number | undefined;
  #references: KeptReferences | undefined;
  /** With the first epoch of each. */
  readonly #spans: Span[] = [];

  constructor(
    { execution, step }: Applying,
    signal: Signal,
    private readonly cut: Cut,
    standardization?: Standardization,
  ) {
    this.execution = execution;
    this.step = step;
    this.#signal = signal;
    this.#standardization = standardization;
    let at = 0;
    for (const { start, length } of cut.tiled ?? []) {
      this.#spans.push({ start, length, at });
      at += Math.floor(length / cut.window);
    }
  }

  get #rows(): Row[] {
    return this.cut.channels.map((channel) => this.#signal.rows[channel]);
  }

  /** Whether a few epochs can be made without the rest. */
  get isLocal(): boolean {
    return this.#rows.every(({ chain }) => chain.isLocal);
  }

  get #isDirect(): boolean {
    const { tiled } = this.cut;
    const chains: Chain[] = [];
    for (const { chain } of this.#rows) if (!chains.includes(chain)) chains.push(chain);
    return !!tiled && chains.every((chain) => holdsEach(chain, tiled));
  }

  /** Whether all epochs of a few channels can be made without the others. */
  get givesChannels(): boolean {
    return !this.#standardization && this.#isDirect && groupsOf(this.#rows).every(readsWhole);
  }

  async channelsInto(
    channels: readonly number[],
    out: Samples,
    isFresh: boolean,
    call: CallOptions,
  ): Promise<void> {
    const all = this.#rows;
    const spans = this.#spansOf(0, this.cut.starts.length);
    const target = this.#target(() => out, false, isFresh);
    target.references = this.#references ??= new KeptReferences(this.execution);
    await fill(
      this.execution,
      channels.map((channel) => all[channel]),
      spans,
      target,
      call,
    );
  }

  /** Applies a z-score that can't wait for the epochs: it is not of just their samples, or float32 would round them. */
  async #standardizeEarly(isCentred: boolean): Promise<void> {
    if (!this.#standardization) return;
    const { channels, segments, measured } = this.#standardization.operator;
    const { tiled = [] } = this.cut;
    const isLevel =
      isCentred ||
      this.execution.settings.dtype === "float64" ||
      this.#rows.every(({ chain }) => chain.highPass);
    const isSame =
      measured === segments &&
      channels.length === this.cut.channels.length &&
      channels.every((channel, i) => channel === i && this.cut.channels[i] === i) &&
      segments.length === tiled.length &&
      segments.every(({ start, length }, i) => start === tiled[i].start && length === tiled[i].length);
    if (isLevel && isSame && this.#isDirect && this.#rows.every(({ validator }) => validator)) return;
    this.#signal = await this.#standardization.applyTo(this.#signal);
    this.#standardization = undefined;
  }

  #target(out: LateOut, isCentred: boolean, isFresh: boolean = false): Target {
    const isPrecise = this.execution.settings.dtype === "float64";
    const isPooled = this.#standardization?.operator.isGlobal;
    return {
      out,
      window: this.cut.window,
      isFresh,
      isPrecise,
      isCentred,
      isPooled,
      deviation: this.#deviation,
    };
  }

  /** Makes all the epochs. It may do the first of `next`, the work that follows, and then takes that off the list. */
  async whole(out: Late, isCentred: boolean, next: Finish[] = []): Promise<Finish[]> {
    const { execution } = this;
    const array = !this.#standardization && !execution.settings.isDry && arrayOf(this.#signal);
    if (
      array &&
      dtypeOf(array.data) === execution.settings.dtype &&
      (!this.cut.tiled || execution.settings.mode === "function")
    ) {
      await this.#cutFromArray(
        array.data,
        out(),
        next[0]?.action === "baseline" ? (next.shift() as Baseline) : undefined,
      );
      return [];
    }
    return this.inArrays([out], this.cut.starts.length, isCentred);
  }

  /** Makes all the epochs, `each` in every array but the last. */
  async inArrays(arrays: readonly Late[], each: number, isCentred: boolean): Promise<Finish[]> {
    const { execution } = this;
    const total = this.cut.starts.length;
    await this.#standardizeEarly(isCentred);
    this.#signal = await (this.#isDirect
      ? materializeLong(execution, this.#signal)
      : materialize(execution, this.#signal, true));
    const call = execution.nextPass();
    if (execution.settings.isDry) return [];
    if (!this.#isDirect) {
      for (const [i, out] of arrays.entries()) {
        const share = stageOf(call, i / arrays.length, (i + 1) / arrays.length);
        await this.#cutFromTiles(i * each, Math.min(each, total - i * each), out(), share);
      }
      return [];
    }
    // What is too short for an epoch counts for a z-score only.
    const spans = this.#standardization ? this.#spans : this.#spansOf(0, total);
    const isList = arrays.length > 1;
    const target = this.#target(
      isList ? () => arrays.map((out) => ({ data: out() })) : arrays[0],
      isCentred,
      true,
    );
    if (isList) target.epochsPerArray = each;
    const levels = await fill(execution, this.#rows, spans, target, call);
    return this.#standardization ? [this.#standardization.asFinish(levels)] : [];
  }

  /** Does the passes that must come before `range`. */
  async prepare(isCentred: boolean): Promise<Finish[]> {
    await this.#standardizeEarly(isCentred);
    if (!this.#standardization) {
      this.#signal = await materialize(this.execution, this.#signal, !isCentred);
      return [];
    }
    const [levels, local] = await this.#standardization.measure(this.#signal);
    this.#signal = local;
    if (this.#standardization.operator.isGlobal) this.#deviation = levels.deviation.at(-1);
    return [this.#standardization.asFinish(levels)];
  }

  async range(first: number, count: number, out: Samples, isCentred: boolean): Promise<void> {
    if (!this.#isDirect) return this.#cutFromTiles(first, count, out, this.execution.quiet);
    await fill(
      this.execution,
      this.#rows,
      this.#spansOf(first, count),
      this.#target(() => out, isCentred),
    );
  }

  #spansOf(first: number, count: number): Span[] {
    const { window } = this.cut;
    const spans: Span[] = [];
    for (const { start, length, at } of this.#spans) {
      const from = Math.max(at, first);
      const to = Math.min(at + Math.floor(length / window), first + count);
      if (to > from)
        spans.push({ start: start + (from - at) * window, length: (to - from) * window, at: from - first });
    }
    return spans;
  }

  #cutFromArray(data: Samples, out: Samples, baseline?: Baseline): Promise<void> {
    const { channels, starts, window } = this.cut;
    const { shape, chNames } = this.#signal.header;
    const call = this.execution.nextPass();
    const args = { data, times: shape[1], rows: Int32Array.from(channels), starts, window, out };
    if (!baseline) return runJob("cutWindows", args, call, out.length);
    const { channels: corrected, from, to } = baseline;
    const segments = Array.from(starts, (start) => ({ start, length: window }));
    const region = {
      caller: this.step.label,
      data,
      shape,
      chNames,
      rows: corrected.map((place) => channels[place]),
      segments,
    };
    return whileFinite(region, call, () =>
      runJob(
        "cutWithBaseline",
        { ...args, corrected: Int32Array.from(corrected), from, to },
        call,
        out.length,
      ),
    );
  }

  async #cutFromTiles(first: number, count: number, out: Samples, call: CallOptions): Promise<void> {
    const { execution } = this;
    const { dtype } = execution.settings;
    const { starts, window } = this.cut;
    const rows = this.#rows;
    const longest = tuning.blockBytes / 2 / (rows.length * WIDTHS[dtype]);
    const size = rows.length * window;
    for (let from = first; from < first + count; ) {
      let [start, end, to] = [starts[from], starts[from] + window, from + 1];
      for (; to < first + count; to++) {
        const [low, high] = [Math.min(start, starts[to]), Math.max(end, starts[to] + window)];
        if (high - low > longest) break;
        [start, end] = [low, high];
      }
      const data = await compute(execution, this, rows, { start, length: end - start }, dtype);
      const own = out.subarray((from - first) * size, (to - first) * size);
      const args = {
        data,
        times: end - start,
        rows: Int32Array.from(range(rows.length)),
        starts: starts.subarray(from, to).map((sample) => sample - start),
        window,
        out: own,
      };
      await runJob(
        "cutWindows",
        args,
        stageOf(call, (from - first) / count, (to - first) / count),
        own.length,
      );
      from = to;
    }
  }
}
