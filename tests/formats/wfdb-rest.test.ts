import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { expectCoded } from "../support/files";
import { describeReader } from "./reader-suite";

const NAMES = ["I", "II", "V1"];
const walk = (times) =>
  NAMES.map((_, c) => Array.from({ length: times }, (_, t) => Math.round(500 * Math.sin(t / (9 + c)))));
const interleave = (rows) => rows[0].flatMap((_, t) => rows.map((row) => row[t]));
const line = (file, format, scale, name) => `${file} ${format} ${scale} 10 0 7 0 0 ${name}\n`;

function pack(format, rows) {
  if (format === 8)
    return Buffer.from(interleave(rows.map((row) => row.map((x, t) => x - (row[t - 1] ?? 7)))));
  const values = interleave(rows);
  const bytes = Buffer.alloc(4 * Math.ceil(values.length / 3));
  for (let i = 0; i < values.length; i += 3) {
    const [a, b, c] = [0, 1, 2].map((k) => values[i + k] & 1023);
    const word =
      format === 311 ? a | (b << 10) | (c << 20) : (a << 1) | ((c & 31) << 11) | (b << 17) | ((c >> 5) << 27);
    bytes.writeInt32LE(word, (i / 3) * 4);
  }
  return bytes;
}

function record(format, rows) {
  const lines = rows.map((_, c) => line("r.dat", format, "200/mV", NAMES[c]));
  const bytes = Buffer.from(`r ${rows.length} 100 ${rows[0].length}\n${lines.join("")}`);
  return { bytes, companions: { "r.dat": pack(format, rows) } };
}

for (const format of [8, 310, 311]) {
  const rows = walk(200).map((row) => row.map((step) => step / 200e3));
  const fixture = {
    name: "r.hea",
    ...record(format, walk(200)),
    sfreq: 100,
    chNames: NAMES,
    rows,
    tolerance: 1e-15,
  };
  describeReader(`WFDB format ${format}`, fixture);

  it(`reads the end of a long record in format ${format} first, across blocks`, async () => {
    const long = walk(70_001).slice(0, 2);
    const { bytes, companions: files } = record(format, long);
    const { data } = await (await openRaw(bytes, { files })).read({ start: 65_000 });
    expect(Array.from(data, (x) => Math.round(x * 200e3) + 0)).toEqual(
      long.flatMap((row) => row.slice(65_000).map((x) => x + 0)),
    );
  });
}

const int16 = (rows) => Buffer.from(Int16Array.from(interleave(rows)).buffer);
const segment = (name, scale, names, rows) => ({
  [`${name}.hea`]: Buffer.from(
    `${name} ${names.length} 100\n${names.map((n) => line(`${name}.dat`, 16, scale, n)).join("")}`,
  ),
  [`${name}.dat`]: int16(rows),
});
const layout = {
  "l.hea": Buffer.from(`l 3 100 0\n${NAMES.map((name) => line("~", 0, "50(9)/mV", name)).join("")}`),
};

describeReader("WFDB in segments", {
  name: "r.hea",
  bytes: Buffer.from("r/3 3 100 200\nl 0\na 100\nb 100\n"),
  companions: {
    ...layout,
    ...segment("a", "200/mV", NAMES, walk(100)),
    ...segment("b", "2(10)/uV", [...NAMES].reverse(), walk(100).reverse()),
  },
  sfreq: 100,
  chNames: NAMES,
  rows: walk(100).map((row) => [...row.map((x) => x / 200e3), ...row.map((x) => (x - 10) / 2e6)]),
  tolerance: 1e-15,
});

describe("WFDB in segments", () => {
  const files = { ...layout, ...segment("a", "1/V", ["II"], [[1, 2]]) };
  const open = (text) => openRaw(Buffer.from(text), { files });
  const values = async (raw, picks) => Array.from((await raw.read({ picks })).data, Math.round);

  it("keeps true time over a gap, and gives NaN for what was not recorded", async () => {
    const raw = await open("r/4 3 100 5\nl 0\na 2\n~ 1\na 2\n");
    expect(await values(raw, ["II", "I"])).toEqual([1, 2, Number.NaN, 1, 2, ...Array(5).fill(Number.NaN)]);
    expect(raw.info.bads).toEqual(["I", "V1"]);
    expect(raw.annotations).toEqual([{ onset: 0.02, duration: 0.01, description: "BAD_ACQ_SKIP" }]);
  });

  it("takes the signals of the first segment if there is no layout", async () => {
    expect(await values(await open("r/2 1 100 4\na 2\na 2\n"), ["II"])).toEqual([1, 2, 1, 2]);
  });

  it("names missing segments, and ends at the last one present", async () => {
    const raw = await open("r/4 3 100 9\nl 0\nx 1\na 2\ny 6\n");
    expect(await values(raw, ["II"])).toEqual([Number.NaN, 1, 2]);
    expect(raw.warnings).toContainEqual({
      code: "SAMPLE_COUNT",
      message: expect.stringMatching(/x.hea.*y.hea/),
    });
  });

  it("refuses a segment at another rate", async () => {
    await expectCoded(open("r/2 3 250 2\nl 0\na 2\n"), "EXG_FORMAT", /100 Hz; expected/);
  });
});
