// A z-score needs statistics of the whole. Where epochs are cut next, the pass that cuts them also measures them, and
// the scale joins the work on each epoch. Elsewhere it takes a pass of its own.

import type { Warning } from "../../model/types";
import type { NativeArgs } from "../../native/addon";
import type { Pending } from "../execution";
import { scaleRows } from "../levels";
import type { Finish, Levels, Standardize } from "../operators";
import { type Applying, applyTile } from "./apply";
import { fill } from "./fill";
import { materialize } from "./materialize";
import type { Signal } from "./rows";

export class Standardization implements Pending {
  #scale: ReturnType<Standardize["scaleFor"]> | undefined;

  constructor(
    private readonly applying: Applying,
    readonly operator: Standardize,
  ) {}

  async warnings(): Promise<Warning[]> {
    return this.#scale?.warnings ?? [];
  }

  /** What the step adds to its result. */
  get fields(): object | undefined {
    return this.#scale?.fields;
  }

  /** The scale, for epochs of just its channels. */
  asFinish(levels: Levels): Finish {
    this.#scale = this.operator.scaleFor(levels);
    const { centre, gain } = this.#scale;
    return { kind: "finish", action: "scale", channels: this.operator.channels, centre, gain };
  }

  /** Whether a job's action is the one that `asFinish` gave. */
  isAppliedBy(action: NativeArgs | undefined): boolean {
    return !!this.#scale && action?.centre === this.#scale.centre && action.gain === this.#scale.gain;
  }

  /** A pass over the signal. It comes back too, with whatever had to be computed for that kept. */
  async measure(signal: Signal): Promise<[Levels, Signal]> {
    const { execution, step } = this.applying;
    const { channels, measured, isGlobal } = this.operator;
    const local = await materialize(execution, signal);
    const call = execution.nextPass();
    const rows = channels
      .map((channel) => local.rows[channel])
      .map((row) => ({ ...row, validator: row.validator ?? step }));
    const spans = execution.settings.isDry ? [] : measured.map((segment) => ({ ...segment, at: 0 }));
    const isPrecise = execution.settings.dtype === "float64";
    return [await fill(execution, rows, spans, { isPrecise, isPooled: isGlobal }, call), local];
  }

  async applyTo(signal: Signal): Promise<Signal> {
    const [levels, local] = await this.measure(signal);
    this.#scale = this.operator.scaleFor(levels);
    if (this.applying.execution.settings.isDry) this.#scale.warnings = [];
    const rows = await applyTile(
      this.applying,
      local,
      scaleRows(this.applying.step.name, this.operator, this.#scale),
    );
    return { header: signal.header, rows };
  }
}
