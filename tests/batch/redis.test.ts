import { once } from "node:events";
import { createServer } from "node:net";
import { it, onTestFinished, vi } from "vitest";
import { openQueue } from "../../lib/queue";
import { expectCoded } from "../support/files";

// Time runs 20 times as fast.
vi.mock("node:timers/promises", async (original) => {
  const timers = await original();
  return { ...timers, setTimeout: (ms, ...rest) => timers.setTimeout(ms / 20, ...rest) };
});

it("gives up on a server that never answers", async () => {
  const server = createServer((socket) => socket.resume()).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  await expectCoded(
    openQueue({ redis: `redis://127.0.0.1:${server.address().port}` }),
    "EXG_IO",
    /no answer/,
  );
});
