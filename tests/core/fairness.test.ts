// Nothing here is timed: the long call is ended by the test, as soon as the others are through.
import { afterAll, beforeAll, expect, it } from "vitest";
import { configure, preprocess, runtime } from "../../lib";
import { runJob } from "../../lib/native/jobs";

const { threads } = runtime();
beforeAll(() => configure({ threads: 1 }));
afterAll(() => configure({ threads }));

const noise = (length) => Float32Array.from({ length }, (_, i) => 1e-5 * Math.sin(i * i));

/** Filters one row over and over, for minutes. */
function holdThePool() {
  const [times, rows] = [2 ** 18, 200_000];
  const stop = new AbortController();
  const args = {
    input: {
      data: noise(times),
      times,
      rows: {
        stored: new Int32Array(rows),
        gain: new Float64Array(rows).fill(1),
        offset: new Float64Array(rows),
      },
    },
    filters: [{ taps: new Float64Array(101).fill(0.01), delay: 50, pad: "edge", reach: 100 }],
    segments: [{ start: 0, length: times, stages: [{ kind: "fir", filter: 0 }], outStart: 0 }],
  };
  let onProgress = () => {};
  const started = new Promise((resolve) => {
    onProgress = resolve;
  });
  const ended = runJob("transformRows", args, { signal: stop.signal, onProgress }, times * rows);
  const release = async () => {
    stop.abort();
    await expect(ended).rejects.toMatchObject({ name: "AbortError" });
  };
  return { started, release };
}

it("finishes a small call while long ones hold the pool's only thread and its queue", async () => {
  const recording = { data: noise(12 * 7500), shape: [12, 7500], sfreq: 500 };
  const alone = await preprocess(recording);
  const running = holdThePool();
  await running.started;
  const queued = holdThePool();
  const small = await preprocess(recording).finally(() => Promise.all([running.release(), queued.release()]));
  expect(small).toEqual(alone);
});
