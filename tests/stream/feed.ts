// Cuts a recording into chunks, and joins what a processor makes of them.
import fc from "fast-check";
import { expect } from "vitest";

export const LAYOUTS = ["interleaved", "planar"];
export const RUNS = { seed: 4, numRuns: 15 };

/** Chunk lengths, which are used in a cycle, and a layout. */
export const anyCut = fc.record({
  sizes: fc
    .array(fc.oneof(fc.nat(3), fc.nat(70), fc.nat(900)), { minLength: 1, maxLength: 8 })
    .filter((sizes) => sizes.reduce((a, b) => a + b) > 2 * sizes.length),
  layout: fc.constantFrom(...LAYOUTS),
});

export function chunkOf(rec, start = 0, stop = rec.shape[1], layout = "interleaved") {
  const [nChan, total] = rec.shape;
  const times = stop - start;
  const isPlanar = layout === "planar";
  const data = new rec.data.constructor(nChan * times);
  for (let c = 0; c < nChan; c++) {
    for (let i = 0; i < times; i++)
      data[isPlanar ? c * times + i : i * nChan + c] = rec.data[c * total + start + i];
  }
  return { data, shape: isPlanar ? [nChan, times] : [times, nChan], layout, sfreq: rec.sfreq };
}

/** `start` is the first sample's time; the other fields go on every chunk. */
export function chunksOf(rec, { sizes = [rec.shape[1]], layout, start, ...fields } = {}) {
  const chunks = [];
  for (let at = 0; at < rec.shape[1]; ) {
    const stop = Math.min(at + sizes[chunks.length % sizes.length], rec.shape[1]);
    const offset = start === undefined ? undefined : start + at / rec.sfreq;
    chunks.push({ ...chunkOf(rec, at, stop, layout), offset, ...fields });
    at = stop;
  }
  return chunks;
}

const timesOf = ({ shape, layout }) => shape[layout === "planar" ? 1 : 0];

function planar(outputs, field, nChan, total) {
  const joined = new outputs[0][field].constructor(nChan * total);
  let at = 0;
  for (const output of outputs) {
    const times = timesOf(output);
    const [channelStep, timeStep] = output.layout === "planar" ? [times, 1] : [1, nChan];
    const values = output[field];
    for (let c = 0; c < nChan; c++) {
      for (let i = 0; i < times; i++) joined[c * total + at + i] = values[c * channelStep + i * timeStep];
    }
    at += times;
  }
  return joined;
}

/** Epochs, or [channels, times]; each chunk's offset must follow on from the one before. */
export function join(outputs) {
  const [{ shape, layout, offset, sfreq, reliable }] = outputs;
  if (shape.length === 3) {
    const onsets = outputs.flatMap((output) => [...output.onsets]);
    const data = outputs[0].data.constructor.from(outputs.flatMap((output) => [...output.data]));
    return { ...outputs[0], data, onsets, shape: [onsets.length, shape[1], shape[2]] };
  }
  const nChan = shape[layout === "planar" ? 0 : 1];
  let total = 0;
  let slip = 0;
  for (const output of outputs) {
    slip = Math.max(slip, Math.abs(output.offset - offset - total / sfreq));
    total += timesOf(output);
  }
  expect(slip, "the slip of the offsets").toBeLessThan(1e-9);
  const mask = reliable && planar(outputs.filter(timesOf), "reliable", nChan, total);
  return {
    data: planar(outputs, "data", nChan, total),
    shape: [nChan, total],
    sfreq,
    offset,
    reliable: mask,
  };
}

export function feed(processor, rec, cut) {
  return join([...chunksOf(rec, cut).map((chunk) => processor.process(chunk)), processor.flush()]);
}

export function recordingOf(nChan, times, sfreq, sample, Type = Float64Array) {
  const data = Type.from({ length: nChan * times }, (_, k) => sample(Math.floor(k / times), k % times));
  return { data, shape: [nChan, times], sfreq };
}

export function expectRefusal(call, code = "EXG_INVALID_ARGUMENT", pattern = /./) {
  expect(call).toThrow(expect.objectContaining({ code, message: expect.stringMatching(pattern) }));
}
