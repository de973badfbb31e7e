// A z-score needs statistics of the whole. Where epochs are cut next, the pass that cuts them also measures them, and
// the scale joins the work on each epoch. Elsewhere it takes a pass of its own.

import type { Warning } from "../../model/types";
import type { Finish, Levels, Standardize } from "../../steps/shared/operations";
import { scaleRows } from "../../steps/shared/standardize";
import { type Applying, applyChannelwise } from "./apply";
import { fill } from "./fill";
import type { Signal } from "./rows";
import { settle } from "./settle";

export class Standardization {
  /** Stands among the warnings until the verdict replaces it. */
  readonly placeholder: Warning = { code: "", message: "" };
  #settled: ReturnType<Standardize["settle"]> | undefined;

  constructor(
    private readonly applying: Applying,
    readonly operation: Standardize,
  ) {}

  async verdict(): Promise<Warning[]> {
    return this.#settled?.warnings ?? [];
  }

  /** What the step adds to its result. */
  get fields(): object | undefined {
    return this.#settled?.fields;
  }

  /** The scale, for epochs of just its channels. */
  asFinish(levels: Levels): Finish {
    this.#settled = this.operation.settle(levels);
    const { centre, gain } = this.#settled;
    return { kind: "finish", action: "scale", channels: this.operation.channels, centre, gain };
  }

  /** A pass over the signal. It comes back too, with whatever had to be computed for that kept. */
  async measure(signal: Signal): Promise<[Levels, Signal]> {
    const { execution, step } = this.applying;
    const { channels, measured, isGlobal } = this.operation;
    const settled = await settle(execution, signal);
    const call = execution.nextPass();
    const rows = channels
      .map((channel) => settled.rows[channel])
      .map((row) => ({ ...row, refuser: row.refuser ?? step }));
    const spans = execution.settings.isDry ? [] : measured.map((segment) => ({ ...segment, at: 0 }));
    const isPrecise = execution.settings.dtype === "float64";
    return [await fill(execution, rows, spans, { isPrecise, isPooled: isGlobal }, call), settled];
  }

  async applyTo(signal: Signal): Promise<Signal> {
    const [levels, settled] = await this.measure(signal);
    this.#settled = this.operation.settle(levels);
    if (this.applying.execution.settings.isDry) this.#settled.warnings = [];
    const rows = await applyChannelwise(
      this.applying,
      settled,
      scaleRows(this.applying.step.name, this.operation, this.#settled),
    );
    return { header: signal.header, rows };
  }
}
