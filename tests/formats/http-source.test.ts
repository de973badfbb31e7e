import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { httpSource, openRaw } from "../../lib";
import { buildEdf } from "../support/edf-writer";
import { countingRows, expectCoded } from "../support/files";
import { objectStore, SIGNATURE } from "../support/object-store";

const signals = countingRows(4, 60_000).map((samples, c) => ({ label: `C${c + 1}`, samples }));
const EDF = buildEdf({ signals, records: 300 });
const [AT, LENGTH] = [100_000, 200_000];

async function setUp(options) {
  const store = await objectStore({ "ward 3/night.edf": EDF });
  const url = store.presign("GET", "ward 3/night.edf");
  const open = () => httpSource(url, options);
  return { store, url, open };
}

async function expectRange(source) {
  expect(Buffer.from(await source.read(AT, LENGTH)).equals(EDF.subarray(AT, AT + LENGTH))).toBe(true);
}

/** Also that nothing which a logger would print holds the signature. */
async function expectRefusal(promise, code, message) {
  await expectCoded(promise, code, message);
  expect(inspect(await promise.catch((error) => error), { depth: 9 })).not.toContain(SIGNATURE);
}

const ignoreRange = (_, __, answer) => {
  Object.assign(answer, { status: 200, body: EDF, headers: {} });
};

describe("httpSource", () => {
  it("gives a file's name, size and header for one GET, and a window for one more", async () => {
    const { store, open } = await setUp();
    const source = await open();
    expect(source).toMatchObject({ name: "night.edf", size: EDF.length });
    const window = { start: 40_000, stop: 42_000 };
    expect(await (await openRaw(source)).read(window)).toEqual(await (await openRaw(EDF)).read(window));
    expect(store.requests.map(({ method }) => method)).toEqual(["GET", "GET"]);
    expect(store.sent).toBe(2 ** 16 + 2000 * 4 * 2);
  });

  it("is the only way to a server: a string or a URL is never fetched", async () => {
    const { store, url } = await setUp();
    for (const input of [url, new URL(url)])
      await expectRefusal(openRaw(input), "EXG_INVALID_ARGUMENT", /httpSource\(url\)/);
    expect(store.requests).toEqual([]);
  });

  it("downloads once from a server that ignores Range, within maxBytes", async () => {
    const { store, url, open } = await setUp();
    store.fault = ignoreRange;
    expect(await (await openRaw(await open())).read()).toEqual(await (await openRaw(EDF)).read());
    expect(store.requests).toHaveLength(1);
    await expectRefusal(httpSource(url, { limits: { maxBytes: 1000 } }), "EXG_LIMIT", /maxBytes/);
  });

  it("finds its range in the answer of a server that ignores Range only later", async () => {
    const { store, open } = await setUp();
    const source = await open();
    store.fault = ignoreRange;
    await expectRange(source);
  });

  it("takes an object that is stored with Content-Encoding, or of unknown size, whole", async () => {
    const { store, open } = await setUp();
    store.fault = (_, __, { headers }) => {
      if (headers["content-range"]) headers["content-range"] = headers["content-range"].replace(/\d+$/, "*");
    };
    await expectRange(await open());
    store.objects["ward 3/night.edf"] = gzipSync(EDF);
    store.fault = (_, __, { headers }) => {
      headers["content-encoding"] = "gzip";
    };
    await expectRange(await open());
  });

  it("calls an empty object empty", async () => {
    const store = await objectStore({ "a.edf": Buffer.alloc(0) });
    await expectCoded(openRaw(await httpSource(store.presign("GET", "a.edf"))), "EXG_FORMAT", /is empty/);
  });

  it("goes on where a body broke off", async () => {
    const { store, open } = await setUp();
    const source = await open();
    store.fault = (request, response, { status, headers, body }) => {
      store.fault = undefined;
      response.writeHead(status, { ...headers, "content-length": body.length });
      response.write(body.subarray(0, 5000), () => setTimeout(() => request.socket.destroy(), 50));
      return true;
    };
    await expectRange(source);
    expect(store.requests.at(-1).headers.range).toBe(`bytes=${AT + 5000}-${AT + LENGTH - 1}`);
  });

  it("asks for the rest of a range that the server shortens, and refuses a body that is short of its range", async () => {
    const { store, open } = await setUp({ retries: 0 });
    const source = await open();
    store.fault = (_, __, answer) => {
      const first = Number(/\d+/.exec(answer.headers["content-range"]));
      answer.body = answer.body.subarray(0, 30_000);
      answer.headers["content-range"] = `bytes ${first}-${first + answer.body.length - 1}/${EDF.length}`;
    };
    await expectRange(source);
    store.fault = (_, __, answer) => {
      answer.body = answer.body.subarray(1);
    };
    await expectRefusal(source.read(AT, LENGTH), "EXG_IO", /cut short/);
  });

  it("refuses another range than it asked for", async () => {
    const { store, open } = await setUp();
    const source = await open();
    store.fault = (_, __, { headers }) => {
      headers["content-range"] = `bytes ${AT + 1}-${AT + LENGTH}/${EDF.length}`;
    };
    await expectRefusal(source.read(AT, LENGTH), "EXG_IO", /did not answer with the bytes from 100,000/);
  });

  it.each([
    ["of the same size", Buffer.from(EDF).fill(1, AT)],
    ["that ends before the range", EDF.subarray(0, 1000)],
  ])("never mixes the object with a later one %s", async (_, later) => {
    const { store, open } = await setUp();
    const raw = await openRaw(await open());
    store.objects["ward 3/night.edf"] = later;
    await expectRefusal(raw.read(), "EXG_IO", /changed after it was opened/);
  });

  it("tries 429 and 5xx again, after Retry-After, and only so often", async () => {
    const { store, open } = await setUp({ retries: 2 });
    const times = [];
    const answers = [{ status: 503 }, { status: 429, headers: { "retry-after": "1" } }];
    store.fault = (_, __, answer) => {
      times.push(performance.now());
      Object.assign(answer, answers.shift());
    };
    const source = await open();
    expect(times[1] - times[0]).toBeGreaterThan(120);
    expect(times[2] - times[1]).toBeGreaterThan(990);
    answers.push(...Array(9).fill({ status: 500 }));
    await expectRefusal(source.read(AT, LENGTH), "EXG_IO", /answered 500, on the last of 3 tries/);
    expect(answers).toHaveLength(6);
  });

  it("does not try a refusal again, and says what it may mean", async () => {
    const { store } = await setUp();
    await expectRefusal(httpSource(store.presign("PUT", "a.edf")), "EXG_IO", /a\.edf at .*403.*expired/);
    await expectRefusal(httpSource(store.presign("GET", "a.edf")), "EXG_IO", /404.*no such object/);
    expect(store.requests).toHaveLength(2);
  });

  it("gives up on a stall, before the headers or within the body, but not on a slow body", async () => {
    const { store, url } = await setUp();
    const open = (timeout) => httpSource(url, { timeout, retries: 0 });
    store.fault = () => true;
    await expectRefusal(open(0.05), "EXG_IO", /nothing moved for 0.05 s/);
    store.fault = (_, response, { status, headers }) =>
      response.writeHead(status, headers).write("0") || true;
    await expectRefusal(open(0.05), "EXG_IO", /nothing moved/);
    store.fault = async (_, response, { status, headers, body }) => {
      response.writeHead(status, headers);
      for (let at = 0; at < body.length; at += 4096) {
        response.write(body.subarray(at, at + 4096));
        await new Promise((done) => setTimeout(done, 80));
      }
      response.end();
    };
    expect((await open(1)).size).toBe(EDF.length);
  });

  it("drops its connection on an abort, and reads again after it", async () => {
    const { store, open } = await setUp();
    const raw = await openRaw(await open());
    const controller = new AbortController();
    const closed = vi.fn();
    store.fault = (request) => {
      request.socket.on("close", closed);
      controller.abort();
      return true;
    };
    await expect(raw.read({ signal: controller.signal })).rejects.toMatchObject({ name: "AbortError" });
    await vi.waitUntil(() => closed.mock.calls.length, { timeout: 10_000 });
    store.fault = undefined;
    expect(await raw.read()).toEqual(await (await openRaw(EDF)).read());
  });

  it("takes its headers along a redirect within the origin, and to no other", async () => {
    const { store, url } = await setUp();
    const front = await objectStore();
    front.fault = (request, response) =>
      response.writeHead(307, { location: request.url === "/a.edf" ? "/b.edf" : url }).end();
    await expectRange(await httpSource(`${front.origin}/a.edf`, { headers: { "X-Api-Key": "k" } }));
    expect(front.requests.map(({ headers }) => headers["x-api-key"])).toEqual(["k", "k", "k", "k"]);
    expect(store.requests.map(({ headers }) => headers["x-api-key"])).toEqual([undefined, undefined]);
    front.fault = (_, response) => response.writeHead(302, { location: `/again?${SIGNATURE}` }).end();
    await expectRefusal(httpSource(front.origin), "EXG_IO", /redirects more than 5 times/);
  });

  it("uses the given fetch, and keeps that one's words out of its errors", async () => {
    const { url } = await setUp();
    const fetch = async (target) => {
      throw Object.assign(new Error(`request to ${target} failed`), { code: "ECONNRESET" });
    };
    await expectRefusal(httpSource(url, { fetch, retries: 0 }), "EXG_IO", /connection failed \(ECONNRESET\)/);
  });

  it("refuses bad arguments without quoting a secret", async () => {
    const { url, open } = await setUp();
    const refuses = (promise, message) => expectRefusal(promise, "EXG_INVALID_ARGUMENT", message);
    await refuses(httpSource(`s3://bucket/a.edf?${SIGNATURE}`), /http:\/\/ or https:/);
    await refuses(httpSource(url.replace("//", `//me:${SIGNATURE}@`)), /a user or a password/);
    await refuses(httpSource(url, { headers: { authorization: `a\n${SIGNATURE}` } }), /headers must be/);
    await refuses((await open()).read(EDF.length, 1), /within the file/);
  });
});
