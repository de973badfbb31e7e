import { setTimeout as sleep } from "node:timers/promises";
import { ExgError, throwIfAborted } from "../model/errors";
import { show } from "../model/text";
import { describeChannels, type InletInfo } from "./info";
import { type Liblsl, LOST, made, type Pointer, TIMED_OUT } from "./library";
import { type Found, release, search } from "./search";

/** What liblsl holds while the event loop is busy: seconds, or hundreds of irregular samples. */
const BACKLOG = 60;
const POLL_MS = 10;
const RECONNECT_MS = 10_000;
const LAYOUT = ["nChan", "sfreq", "format", "chNames", "units"] as const;

/** One of liblsl's inlets, replaced when need be. One task at a time may use it, and closes it last. */
export class Connection {
  readonly lsl: Liblsl;
  /** Where liblsl puts a call's error code. */
  readonly status = new Int32Array(1);
  inlet: Pointer | undefined;
  /** Takes the source's times to this computer's clock. */
  correction = 0;

  constructor(lsl: Liblsl) {
    this.lsl = lsl;
  }

  /** Repeats a call that does not wait until it succeeds. */
  private async until<T>(call: () => T, deadline: number, signal?: AbortSignal): Promise<T> {
    for (;;) {
      throwIfAborted(signal);
      this.status[0] = 0;
      const result = call();
      if (this.status[0] === 0) return result;
      if (this.status[0] !== TIMED_OUT || performance.now() > deadline) {
        const message =
          "The stream was found but does not answer. Check firewalls, or pass a longer timeout.";
        throw new ExgError("EXG_IO", message);
      }
      await sleep(POLL_MS);
    }
  }

  private async create(
    { stream, handle }: Found,
    deadline: number,
    signal?: AbortSignal,
  ): Promise<InletInfo> {
    const { lsl, status } = this;
    // With liblsl's own recovery, the last samples of a source that ends can still be read.
    const inlet = await lsl.createInlet(handle, BACKLOG, 0, 1);
    this.inlet = made(inlet, "an inlet");
    const full = await this.until(() => lsl.fullInfo(inlet, 0, status), deadline, signal);
    const fullXml = lsl.takeString(lsl.xml(made(full, "a stream's description")));
    lsl.destroyInfo(full);
    return describeChannels(stream, fullXml);
  }

  private async start(deadline: number, signal?: AbortSignal): Promise<void> {
    const { lsl, inlet, status } = this;
    this.correction = await this.until(() => lsl.timeCorrection(inlet, 0, status), deadline, signal);
    await this.until(() => lsl.openStream(inlet, 0, status), deadline, signal);
  }

  async open(found: Found, deadline: number, signal?: AbortSignal): Promise<InletInfo> {
    const info = await this.create(found, deadline, signal);
    await this.start(deadline, signal);
    return info;
  }

  /** Refreshes the correction, and tells whether the source has gone or was replaced since the last call. */
  isInterrupted(): boolean {
    const { lsl, inlet, status } = this;
    if (status[0] === LOST || lsl.wasClockReset(inlet)) return true;
    status[0] = 0;
    const correction = lsl.timeCorrection(inlet, 0, status);
    if (status[0] === 0) this.correction = correction;
    return false;
  }

  /** Waits for the source to be back, however long, and checks that its samples still mean the same. */
  async resume(info: InletInfo, signal: AbortSignal): Promise<void> {
    const { name, type, sourceId, hostname } = info;
    const query = sourceId ? { name, type, sourceId } : { name, type, hostname };
    // liblsl reconnects by itself only to a stream with a source id.
    if (this.status[0] === LOST) await this.close();
    for (;;) {
      const found = await search(this.lsl, query, { deadline: Infinity, isEager: true, signal });
      if (found.length === 0) continue;
      const deadline = performance.now() + RECONNECT_MS;
      // An inlet keeps the first description that it saw, so a second one asks for the new.
      const asker = this.inlet ? new Connection(this.lsl) : this;
      try {
        checkLayout(info, await asker.create(found[0], deadline, signal));
        return await this.start(deadline, signal);
      } catch (error) {
        if ((error as ExgError).code !== "EXG_IO") throw error;
        await this.close();
      } finally {
        release(this.lsl, found);
        if (asker !== this) await asker.close();
      }
    }
  }

  async close(): Promise<void> {
    const { inlet } = this;
    this.inlet = undefined;
    if (inlet) await this.lsl.destroyInlet(inlet);
  }
}

function checkLayout(before: InletInfo, after: InletInfo): void {
  const key = LAYOUT.find((key) => JSON.stringify(before[key]) !== JSON.stringify(after[key]));
  if (key === undefined) return;
  const change = `${key} was ${show(before[key])} and is ${show(after[key])}`;
  throw new ExgError(
    "EXG_FORMAT",
    `The stream ${show(before.name)} came back changed: ${change}. Open it anew.`,
  );
}
