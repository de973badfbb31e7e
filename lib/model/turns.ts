// Shares the JavaScript thread between calls, and with the rest of the program.

// Not the globals, which fake timers replace: a turn that never ends would hang every later call.
import { performance } from "node:perf_hooks";
import { setImmediate } from "node:timers";
import { throwIfAborted } from "./errors";

const LONGEST_HOLD_MS = 4;

let holdingSince: number | undefined;
/** The first call has spent its turn on loading code. */
let isFirst = true;
const waiting: (() => void)[] = [];

/** One waiting call goes on in each turn of the event loop, first come first served. */
function nextTurn(): void {
  holdingSince = undefined;
  const resume = waiting.shift();
  if (!resume) return;
  beginHold(nextTurn);
  resume();
}

/** A hold that began earlier in the same round of the event loop ends before any timer or socket was served. */
function nextWholeTurn(): void {
  if (waiting.length > 0) setImmediate(nextTurn);
  else nextTurn();
}

function beginHold(end: () => void): void {
  holdingSince = isFirst ? Number.NEGATIVE_INFINITY : performance.now();
  isFirst = false;
  setImmediate(end);
}

/** Whether other calls wait for their turn. */
export function isAwaited(): boolean {
  return waiting.length > 0;
}

/** Whether the caller may go on working: the event loop has turned lately. */
export function hasTurn(): boolean {
  if (holdingSince === undefined) beginHold(nextWholeTurn);
  return performance.now() - (holdingSince as number) < LONGEST_HOLD_MS;
}

function wait(signal?: AbortSignal): Promise<void> {
  return new Promise<void>((resolve) => waiting.push(resolve)).then(() => throwIfAborted(signal));
}

/** Await this between slices of work on the JavaScript thread: it lets the event loop turn when that is due. */
export function yieldToEventLoop(signal?: AbortSignal): Promise<void> | undefined {
  throwIfAborted(signal);
  return hasTurn() ? undefined : wait(signal);
}

/**
 * Await this before a call takes any memory: it lets those that wait go first. A small call then runs to its end in one
 * turn, where many at once would each keep their buffers while all the others had a slice.
 */
export function joinQueue(signal?: AbortSignal): Promise<void> | undefined {
  throwIfAborted(signal);
  return hasTurn() && !isAwaited() ? undefined : wait(signal);
}
