import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { createServer } from "node:tls";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { openQueue, startWorker } from "../../lib/queue";
import { expectCoded } from "../support/files";
import { redisCluster, redisServer } from "./redis-servers";
import { edf, exg, hasRedis, manifest, tree, until } from "./support";

const hasOpenssl = spawnSync("openssl", ["version"]).status === 0;
const LOST = /no longer in the queue/;

/** a.edf gives two epochs and b.edf four. */
async function setUp(server) {
  const root = tree({ "in/a.edf": edf(0, 10), "in/b.edf": edf(1, 20) });
  const errors = [];
  const open = async () => {
    const queue = await openQueue({ redis: server.redis });
    onTestFinished(() => queue.close());
    return queue;
  };
  const work = async (redis = server.redis) => {
    const worker = await startWorker({ redis, read: [root], write: [root], onError: (e) => errors.push(e) });
    onTestFinished(() => worker.close());
  };
  const [a, b] = ["a", "b"].map((name) => ({
    input: join(root, `in/${name}.edf`),
    output: join(root, `${name}.safetensors`),
  }));
  const waiting = () => server.call("LRANGE", "bull:exg:wait", 0, -1);
  return { root, errors, open, work, a, b, waiting, queue: await open() };
}

describe.skipIf(!hasRedis && !process.env.CI)("with redis-server", () => {
  describe("after a restart without persistence", () => {
    it("never gives another job's result", async () => {
      const server = await redisServer();
      const { queue, open, work, a, b } = await setUp(server);
      const lost = await queue.add(a);
      await server.kill();
      await server.start();
      await work();
      expect((await (await open()).run(b)).shape[0]).toBe(4);
      await expectCoded(queue.result(lost), "EXG_IO", LOST);
      expect((await queue.run(a)).shape[0]).toBe(2);
    });

    it("has a batch add its lost jobs again, and record only files that exist", async () => {
      const server = await redisServer();
      const { root, work, waiting } = await setUp(server);
      const batch = exg(root, "batch", "in", "-o", "out", "--redis", server.redis);
      await until(async () => (await waiting()).length === 2);
      await server.kill();
      await server.start();
      await work();
      expect(await batch.done).toMatchObject({ status: 0, stdout: expect.stringContaining("2 written") });
      const lines = manifest(join(root, "out")).sort((x, y) => x.input.localeCompare(y.input));
      expect(lines.map(({ shape, output }) => `${shape[0]} ${existsSync(output)}`)).toEqual([
        "2 true",
        "4 true",
      ]);
    });
  });

  describe("after an eviction", () => {
    it("runs a job again whose remains a worker has taken", async () => {
      const server = await redisServer();
      const { queue, errors, work, a } = await setUp(server);
      const id = await queue.add(a);
      expect(await server.call("DEL", `bull:exg:${id}`)).toBe(1);
      await work();
      await until(() => server.call("HEXISTS", `bull:exg:${id}`, "finishedOn"));
      expect((await queue.run(a)).shape[0]).toBe(2);
      await expectCoded(queue.result(id), "EXG_IO", LOST);
      expect(errors.map(({ message }) => message)).toEqual([expect.stringMatching(LOST)]);
    });

    it("doesn't wait for a job that is on no list, nor join it", async () => {
      const server = await redisServer();
      const { queue, work, a } = await setUp(server);
      const id = await queue.add(a);
      expect(await server.call("DEL", "bull:exg:wait")).toBe(1);
      await expectCoded(queue.result(id), "EXG_IO", LOST);
      await work();
      expect((await queue.run(a)).shape[0]).toBe(2);
    });

    it("is warned of by a policy other than noeviction", async () => {
      const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
      onTestFinished(() => warn.mockRestore());
      const server = await redisServer();
      const { open } = await setUp(server);
      expect(warn).not.toHaveBeenCalled();
      await server.call("CONFIG", "SET", "maxmemory-policy", "allkeys-lru");
      await open();
      expect(warn).toHaveBeenCalledWith(expect.stringMatching(/allkeys-lru.*noeviction/));
    });
  });

  it.each([1, 3])("runs jobs on a cluster of %i, whichever node is named", async (size) => {
    const nodes = await redisCluster(size);
    const { root, queue, errors, work, a } = await setUp(nodes[0]);
    const id = await queue.add(a);
    expect(await queue.add(a)).toBe(id);
    await work(nodes[1 % size].redis);
    expect((await queue.result(id)).shape[0]).toBe(2);
    const batch = await exg(root, "batch", "in", "-o", "out", "--redis", nodes[2 % size].redis).done;
    expect(batch).toMatchObject({ status: 0, stdout: expect.stringContaining("2 written") });
    expect(errors).toEqual([]);
  });

  it("carries on after a whole cluster has restarted, and stops a worker while it is down", async () => {
    const nodes = await redisCluster(2);
    const { root, queue, a, b } = await setUp(nodes[0]);
    const worker = exg(root, "worker", "--redis", nodes[0].redis);
    await queue.run(a);
    await Promise.all(nodes.map((node) => node.kill()));
    await Promise.all(nodes.map((node) => node.start()));
    expect((await queue.run(b)).shape[0]).toBe(4);
    await Promise.all(nodes.map((node) => node.kill()));
    worker.child.kill("SIGTERM");
    expect((await worker.done).status).toBe(0);
  });

  it("lets a worker pause while Redis refuses it, and go on afterwards", async () => {
    const server = await redisServer();
    const { queue, errors, work, a } = await setUp(server);
    await server.call("ACL", "SETUSER", "default", "-@scripting");
    await work();
    await until(() => errors.length >= 2);
    await server.call("ACL", "SETUSER", "default", "+@all");
    expect((await queue.run(a)).shape[0]).toBe(2);
    expect(errors.length).toBeLessThan(10);
  });

  it.skipIf(!hasOpenssl)("sends the server's name over TLS, and checks its certificate", async () => {
    const { port } = await redisServer();
    const root = tree({ "in/a.edf": edf(0) });
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert";
    const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"];
    execFileSync("openssl", [...request.split(" "), ...subject], { cwd: root, stdio: "ignore" });
    const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(root, name)));
    const names = new Set();
    const front = createServer({ key, cert }, (socket) => {
      names.add(socket.servername);
      const back = connect(port, "127.0.0.1").on("error", () => socket.destroy());
      socket.on("error", () => back.destroy());
      socket.pipe(back).pipe(socket);
    }).listen(0, "localhost");
    onTestFinished(() => void front.close());
    await once(front, "listening");
    const redis = `rediss://localhost:${front.address().port}`;
    await expectCoded(openQueue({ redis }), "EXG_IO", /self.signed/);
    vi.stubEnv("NODE_EXTRA_CA_CERTS", join(root, "cert"));
    onTestFinished(() => void vi.unstubAllEnvs());
    exg(root, "worker", "--redis", redis);
    expect((await exg(root, "batch", "in", "-o", "out", "--redis", redis).done).stdout).toContain(
      "1 written",
    );
    expect([...names]).toEqual(["localhost"]);
  });

  describe("an abort", () => {
    /** Redis is still away when this returns; a call that waited for it would fail with EXG_IO. */
    async function abortRun(queue, job, isTime = () => delay(200)) {
      const controller = new AbortController();
      const run = queue.run(job, { signal: controller.signal });
      await isTime();
      controller.abort();
      const late = delay(10_000, "ignored", { ref: false });
      expect(await Promise.race([run.catch(({ name }) => name), late])).toBe("AbortError");
    }

    it("takes effect while Redis is down, and queues nothing", async () => {
      const server = await redisServer();
      const { queue, a, b, waiting } = await setUp(server);
      await server.kill();
      await abortRun(queue, a);
      await server.start();
      const id = await queue.add(b);
      expect(await waiting()).toEqual([id]);
      expect(await server.call("GET", "bull:exg:id")).toBe("1");
    });

    it("withdraws a job that was sent to a Redis that hangs", async () => {
      const server = await redisServer();
      const { queue, a, b, waiting } = await setUp(server);
      const isHeld = async () => /flags=b .*cmd=eval/.test(await server.call("CLIENT", "LIST"));
      await server.call("CLIENT", "PAUSE", 60_000, "WRITE");
      await abortRun(queue, a, () => until(isHeld));
      await server.call("CLIENT", "UNPAUSE");
      const id = await queue.add(b);
      expect(await waiting()).toEqual([id]);
    });
  });
});
