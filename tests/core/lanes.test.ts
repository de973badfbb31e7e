import { setTimeout } from "node:timers/promises";
import { expect, it } from "vitest";
import { inLanes } from "../../lib/model/lanes";

it("does each task once, and no more at a time than there are lanes", async () => {
  const done: number[] = [];
  let [running, most] = [0, 0];
  await inLanes(10, 3, () => async (task) => {
    most = Math.max(most, ++running);
    await setTimeout(task % 3);
    running--;
    done.push(task);
  });
  expect([done.sort(), most]).toEqual([[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], 3]);
});

it("after a failure, waits for the tasks that run and starts no other", async () => {
  const done: number[] = [];
  const failing = inLanes(10, 2, () => async (task) => {
    if (task === 1) throw new Error("second");
    await setTimeout(5);
    done.push(task);
  });
  await expect(failing).rejects.toThrow("second");
  expect(done).toEqual([0]);
});
