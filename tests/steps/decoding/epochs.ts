// Labelled epochs, as vectors/topics/decoding.py makes them.
import { makeRecording } from "../../support/signals";

export const TIMES = 67;

/** Each class has a louder channel and a ramp of its own. The first is the commonest. */
export function labelled(rec, classes = 2) {
  const [channels, samples] = rec.shape;
  const count = samples / TIMES;
  const labelOf = (epoch) => (epoch % (classes + 1)) % classes;
  const data = new Float64Array(rec.data.length).map((_, i) => {
    const [epoch, c, t] = [Math.floor(i / TIMES / channels), Math.floor(i / TIMES) % channels, i % TIMES];
    const value = rec.data[c * samples + epoch * TIMES + t];
    return c === labelOf(epoch) ? value * 1.2 : c === labelOf(epoch) + 1 ? value + 1e-7 * t : value;
  });
  const events = Array.from({ length: count }, (_, i) => ({ sample: i * TIMES, id: labelOf(i) + 1 }));
  return { data, shape: [count, channels, TIMES], sfreq: rec.sfreq, chNames: rec.chNames, tmin: 0, events };
}

export function someEpochs(count = 60, channels = 5, classes = 2) {
  return labelled(makeRecording({ channels, samples: count * TIMES, sfreq: 100 }, "float64"), classes);
}

export function sliceOf(epochs, from, to = epochs.shape[0]) {
  const size = epochs.data.length / epochs.shape[0];
  return {
    ...epochs,
    data: epochs.data.slice(from * size, to * size),
    shape: [to - from, ...epochs.shape.slice(1)],
    events: epochs.events.slice(from, to),
    ...(epochs.onsets && { onsets: epochs.onsets.slice(from, to) }),
  };
}

/** The same epochs, with each sample as `change(value, epoch, channel)` says. */
export function changed(epochs, change) {
  const [, channels, times] = epochs.shape;
  const own = (value, i) => change(value, Math.floor(i / times / channels), Math.floor(i / times) % channels);
  return { ...epochs, data: epochs.data.map(own) };
}
