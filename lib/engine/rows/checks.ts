// A step that checks its input has no samples to look at in a fused pass. So stored samples are probed as they pass
// by, and only if those look suspect is the step's own input computed and checked. A second reading of the file would
// be simpler, but costs as much as the pipeline.

import { segmentsOf } from "../../model/segments";
import type { Warning } from "../../model/types";
import type { Level } from "../../native/probes";
import type { Execution, Pending } from "../execution";
import type { Check } from "../operators";
import { lazyRecording } from "./lazy";
import { GroupProbes } from "./probes";
import { groupsOf, type Signal } from "./rows";

export class PendingCheck implements Pending {
  readonly #groups: GroupProbes[];
  #warnings: Warning[] | undefined;

  constructor(
    private readonly execution: Execution,
    private readonly signal: Signal,
    private readonly operator: Check,
  ) {
    const segments = segmentsOf(signal.header);
    const rows = operator.channels.map((channel) => signal.rows[channel]);
    const isIdle = execution.settings.isDry || segments.length === 0;
    if (isIdle) this.#warnings = [];
    this.#groups = isIdle
      ? []
      : groupsOf(rows).map((group) => new GroupProbes(execution, group, segments, operator.isBrief));
  }

  async #suspects(): Promise<boolean> {
    const levels: Level[] = [];
    let isAlike = true;
    for (const each of this.#groups) isAlike = (await each.measure(levels)) && isAlike;
    return this.operator.suspects(
      levels,
      isAlike,
      this.#groups.every(({ group }) => group.chain.links.length === 0),
    );
  }

  async warnings(): Promise<Warning[]> {
    const { execution, signal, operator } = this;
    this.#warnings ??= (await this.#suspects())
      ? await operator.run(lazyRecording(execution, signal, execution.quiet)[0])
      : [];
    return this.#warnings;
  }
}
