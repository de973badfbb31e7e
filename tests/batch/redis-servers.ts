import { spawn } from "node:child_process";
import { once } from "node:events";
import { Redis } from "ioredis";
import { onTestFinished } from "vitest";
import { tempFolder } from "../support/files";
import { freePort, until } from "./support";

/** A redis-server on loopback that keeps nothing, and can be killed and started again on its port. */
export async function redisServer(...flags) {
  const [port, cwd] = [await freePort(), tempFolder()];
  const args = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", ...flags];
  let [child, closed] = [];
  const server = {
    port,
    redis: `redis://127.0.0.1:${port}`,
    async start() {
      let log = "";
      child = spawn("redis-server", args, { cwd });
      closed = once(child, "close");
      child.stdout.on("data", (text) => {
        log += text;
      });
      await until(() => log.includes("Ready to accept"));
    },
    async kill() {
      child.kill("SIGKILL");
      await closed;
    },
    async call(...command) {
      const client = new Redis({ host: "127.0.0.1", port });
      return client.call(...command).finally(() => client.disconnect());
    },
  };
  onTestFinished(() => server.kill());
  await server.start();
  return server;
}

/** Masters with equal shares of the slots. The cluster bus listens on the bound address too. */
export async function redisCluster(size) {
  const nodes = [];
  for (let i = 0; i < size; i++) {
    const bus = await freePort();
    const node = await redisServer("--cluster-enabled", "yes", "--cluster-port", `${bus}`);
    const edge = (n) => Math.floor((16384 * n) / size);
    await node.call("CLUSTER", "ADDSLOTSRANGE", edge(i), edge(i + 1) - 1);
    for (const other of nodes) await other.call("CLUSTER", "MEET", "127.0.0.1", node.port, bus);
    nodes.push(node);
  }
  for (const node of nodes)
    await until(async () => (await node.call("CLUSTER", "INFO")).includes("cluster_state:ok"));
  return nodes;
}
