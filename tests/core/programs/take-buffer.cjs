// Takes a buffer away in mid-call and prints what became of the call. A program of its own, since a fault here
// is a crash. Arguments: the package, an EDF file, then any number of "role:way".
const [dist, edf, ...cases] = process.argv.slice(2);
// The addon takes this for another host than Node, and does without the pin.
if (process.env.WITHOUT_PIN) Object.defineProperty(process.versions, "deno", { value: "0" });
const { filter, openRaw, runPipeline } = require(dist);

// Tells when a job has gone to the pool, which may be turns of the event loop after its call began.
const addon = require("node-gyp-build")(require("node:path").join(dist, "../.."));
let onStart;
const start = (...args) => {
  onStart?.();
  return addon.start(...args);
};
const cached = Object.values(require.cache).find((entry) => entry.exports === addon);
cached.exports = Object.create(addon, { start: { value: start } });

// Whole pages of WebAssembly, so that the guard has to tell its memory from an ordinary buffer.
const TIMES = 147_456;
const BYTES = 4 * TIMES * 8;
const keep = [];

const WAYS = {
  shorter: (buffer) => buffer.transfer(8),
  longer: (buffer) => buffer.transfer(2 * BYTES),
  fixed: (buffer) => buffer.transferToFixedLength(8),
  twice: (buffer) => buffer.transfer().transfer(8),
  clone: (buffer) => structuredClone(buffer, { transfer: [buffer] }),
  post(buffer) {
    const { port1, port2 } = new MessageChannel();
    port1.postMessage(null, [buffer]);
    port2.close();
  },
  reader(buffer) {
    const stream = new ReadableStream({ type: "bytes" });
    keep.push(
      stream
        .getReader({ mode: "byob" })
        .read(new Uint8Array(buffer))
        .catch(() => {}),
    );
  },
  grow: (_, memory) => memory.grow(1000),
};

function samples(buffer) {
  const data = new Float64Array(buffer, 0, 4 * TIMES);
  for (let i = 0; i < data.length; i++) data[i] = Math.sin(0.1 * i);
  return data;
}

const run = (data, options) => filter({ data, shape: [4, TIMES], sfreq: 250 }, { lFreq: 0.5, ...options });
const bytesOf = ({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength);

/** Each fills `buffer`, and gives the call that works on it. */
const ROLES = {
  input(buffer) {
    const data = samples(buffer);
    return () => run(data);
  },
  early: (buffer) => ROLES.input(buffer),
  inPlace(buffer) {
    const data = samples(buffer);
    return () => run(data, { inPlace: true });
  },
  out(buffer) {
    const [data, out] = [samples(new ArrayBuffer(BYTES)), samples(buffer)];
    return () =>
      runPipeline({ data, shape: [4, TIMES], sfreq: 250 }, [{ step: "filter", lFreq: 0.5 }], { out });
  },
  async bytes(buffer) {
    const file = require("node:fs").readFileSync(edf);
    const bytes = new Uint8Array(buffer, 0, file.length);
    bytes.set(file);
    const raw = await openRaw(bytes);
    return () => raw.read();
  },
};

async function outcome(role, way) {
  const expected = bytesOf((await (await ROLES[role](new ArrayBuffer(BYTES)))()).data);
  const memory = way === "grow" ? new WebAssembly.Memory({ initial: Math.ceil(BYTES / 2 ** 16) }) : undefined;
  const buffer = memory?.buffer ?? new ArrayBuffer(BYTES);
  const begin = await ROLES[role](buffer);
  await new Promise((resolve) => setTimeout(resolve, 5));
  const started = new Promise((resolve) => {
    onStart = resolve;
  });
  const call = begin();
  // A file's bytes are to be gone before the first job.
  if (role !== "bytes" && role !== "early") await started;
  try {
    WAYS[way](buffer, memory);
  } catch {
    // The host refused the transfer.
  }
  const isTaken = buffer.byteLength === 0;
  gc();
  // Lands in the old memory, if that was freed.
  keep.push(new Uint8Array(BYTES).fill(0x40));
  const result = await call.then(
    (got) => (bytesOf(got.data).equals(expected) ? "right" : "wrong"),
    (error) => error.code,
  );
  return { isTaken, result, added: Object.getOwnPropertyNames(buffer) };
}

(async () => {
  const outcomes = {};
  for (const name of cases) outcomes[name] = await outcome(...name.split(":"));
  process.stdout.write(JSON.stringify(outcomes), () => process.exit());
})();
