// A step that doubts its input has no samples to look at in a fused pass. So stored samples are probed as they pass
// by, and only if those give cause is the step's own input computed and judged, as the step alone would.

import { segmentsOf } from "../../model/segments";
import type { Warning } from "../../model/types";
import type { Level } from "../../steps/doubts/sample";
import type { Judge } from "../../steps/shared/operations";
import type { Execution } from "./execution";
import { lazyRecording } from "./lazy";
import { GroupProbes } from "./probes";
import { groupsOf, type Signal } from "./rows";

export class Doubt {
  /** Stands among the warnings until the verdict replaces it. */
  readonly placeholder: Warning = { code: "", message: "" };
  readonly #groups: GroupProbes[];
  #verdict: Warning[] | undefined;

  constructor(
    private readonly execution: Execution,
    private readonly signal: Signal,
    private readonly operation: Judge,
  ) {
    const segments = segmentsOf(signal.header);
    const rows = operation.channels.map((channel) => signal.rows[channel]);
    const isIdle = execution.settings.isDry || segments.length === 0;
    if (isIdle) this.#verdict = [];
    this.#groups = isIdle
      ? []
      : groupsOf(rows).map((group) => new GroupProbes(execution, group, segments, operation.isBrief));
  }

  async #suspects(): Promise<boolean> {
    const levels: Level[] = [];
    let isAlike = true;
    for (const each of this.#groups) isAlike = (await each.measure(levels)) && isAlike;
    return this.operation.suspects(
      levels,
      isAlike,
      this.#groups.every(({ group }) => group.chain.links.length === 0),
    );
  }

  async verdict(): Promise<Warning[]> {
    const { execution, signal, operation } = this;
    this.#verdict ??= (await this.#suspects())
      ? await operation.judge(lazyRecording(execution, signal, execution.quiet)[0])
      : [];
    return this.#verdict;
  }
}
