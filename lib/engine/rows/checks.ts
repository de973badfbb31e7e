// A step that checks its input has no samples to look at in a fused pass. So stored samples are probed as they pass
// by, and only if those look suspect is the step's own input computed and checked. A second reading of the file would
// be simpler, but costs as much as the pipeline.

import { segmentsOf } from "../../model/segments";
import type { Warning } from "../../model/types";
import type { Level } from "../../native/probes";
import type { Execution, Pending } from "../execution";
import type { Check } from "../operators";
import { lazyRecording } from "./lazy";
import { type ProbePlan, planProbes } from "./probe-plan";
import { GroupProbes } from "./probes";
import { groupsOf, type Signal, type Store } from "./rows";

/** How a check's probes are placed and judged. */
export interface Suspicion extends Pick<Check, "suspects"> {
  plans: ProbePlan[];
  isExact: boolean;
}

export class PendingCheck implements Pending {
  readonly suspicion: Suspicion;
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
    const groups = isIdle ? [] : groupsOf(rows);
    const plans = groups.map((group) => planProbes(group, segments, operator.isBrief));
    const isExact = groups.every(({ chain }) => chain.links.length === 0);
    this.suspicion = { plans, isExact, suspects: operator.suspects };
    this.#groups = groups.map(({ store }, i) => new GroupProbes(execution, store, plans[i]));
  }

  /** Whether it has probes, and all in that store. */
  isOn(store: Store): boolean {
    return this.#groups.length > 0 && this.#groups.every((each) => each.store === store);
  }

  async #suspects(): Promise<boolean> {
    const levels: Level[] = [];
    let isAlike = true;
    for (const each of this.#groups) isAlike = (await each.measure(levels)) && isAlike;
    return this.suspicion.suspects(levels, isAlike, this.suspicion.isExact);
  }

  async warnings(): Promise<Warning[]> {
    const { execution, signal, operator } = this;
    this.#warnings ??= (await this.#suspects())
      ? await operator.run(lazyRecording(execution, signal, execution.quiet)[0])
      : [];
    return this.#warnings;
  }
}
