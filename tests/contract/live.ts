// Replays a recording, with its annotations, through a stream of some steps.
import { createStream } from "../../lib";
import { chunksOf, join } from "../stream/feed";

/** Each annotation comes with the chunk that holds the moment `late` seconds after it. */
export function replay(steps, rec, cut, { late = 0, ...options } = {}) {
  const { chNames, chTypes, bads, sfreq } = rec;
  const stream = createStream(steps, { chNames, chTypes, bads, sfreq, ...options });
  let [at, left] = [0, rec.annotations ?? []];
  const outputs = chunksOf(rec, cut).map((chunk) => {
    at += chunk.data.length / rec.shape[0];
    const isDue = ({ onset }) => onset + late < at / sfreq;
    const annotations = left.filter(isDue).map((each) => ({ ...each, onset: each.onset + (cut.start ?? 0) }));
    left = left.filter((each) => !isDue(each));
    return stream.process({ ...chunk, annotations });
  });
  outputs.push(stream.flush());
  const last = outputs.at(-1);
  const all = (field) => outputs.flatMap((output) => [...(output[field] ?? [])]);
  if (!last.onsets) return { ...last, ...join(outputs), annotations: all("annotations"), outputs };
  const lists = ["onsets", "events", "predicted", "dropLog"].filter((field) =>
    outputs.some((output) => output[field]),
  );
  const shape = [all("onsets").length, ...last.shape.slice(1)];
  return {
    ...last,
    ...Object.fromEntries(lists.map((field) => [field, all(field)])),
    data: Float64Array.from(all("data")),
    shape,
    outputs,
  };
}
