// Runs small tasks side by side. While one lane is on the JavaScript thread, the others keep the pool busy.

/**
 * Does the tasks 0 to `count` - 1 in any order. `open` is called once for each lane, and gives a function that gets one
 * task at a time. No task outlasts the call, even if one fails.
 */
export async function inLanes(
  count: number,
  lanes: number,
  open: () => (task: number) => Promise<void>,
): Promise<void> {
  let next = 0;
  const lane = async (): Promise<void> => {
    const run = open();
    while (next < count) await run(next++);
  };
  const stop = (error: unknown): never => {
    next = count;
    throw error;
  };
  const running = Array.from({ length: Math.min(lanes, count) }, () => lane().catch(stop));
  await Promise.all(running).finally(() => Promise.allSettled(running));
}
