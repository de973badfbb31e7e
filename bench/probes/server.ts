import { configure } from "exg-native";
import { watchLoop } from "../harness/event-loop";
import type { Figure, Probe } from "../harness/probe";
import { percentile } from "../harness/timing";
import { type Kind, openUploads, type Uploads } from "../harness/uploads";

const LOADS = [1, 8, 64];
/** The most that the same uploads may take side by side, against one after another. */
const MOST_SLOWDOWN = 1.25;
/** In per cent of the time of an overnight file in the same run. Its longest job is several times that. */
const MOST_WAIT = 10;

const SMALL_ONLY: Kind[] = Array(2000).fill("small");
/** The overnight files come first, so that all the others find them at work. */
const MIXED: Kind[] = [
  "toFile",
  "batches",
  ...Array.from({ length: 1000 }, (_, i) => (i % 250 === 10 ? "hour" : i % 25 === 5 ? "minutes" : "small")),
];

const LABELS: Record<Kind, string> = {
  small: "small file",
  minutes: "5 minutes",
  hour: "an hour",
  toFile: "overnight to a file",
  batches: "overnight in batches",
};

interface Served {
  seconds: number;
  /** The sorted latencies of a kind, in ms. */
  of(kind: Kind): Float64Array;
  hold: number;
  collection: number;
}

const sorted = (values: readonly number[]): Float64Array => Float64Array.from(values).sort();

async function serve(uploads: Uploads, kinds: readonly Kind[], inFlight: number): Promise<Served> {
  const latencies: number[] = [];
  let next = 0;
  const client = async (): Promise<void> => {
    for (let i = next++; i < kinds.length; i = next++) latencies[i] = await uploads.send(kinds[i]);
  };
  const start = performance.now();
  const { holds, collections } = await watchLoop(() => Promise.all(Array.from({ length: inFlight }, client)));
  const seconds = (performance.now() - start) / 1000;
  const of = (kind: Kind): Float64Array => sorted(latencies.filter((_, i) => kinds[i] === kind));
  return { seconds, of, hold: percentile(holds, 1), collection: percentile(collections, 1) };
}

async function underLoad(uploads: Uploads, name: string, kinds: readonly Kind[]): Promise<Figure[]> {
  const figures: Figure[] = [];
  let alone: number | undefined;
  for (const inFlight of LOADS) {
    const { seconds, of, hold, collection } = await serve(uploads, kinds, inFlight);
    const add = (label: string, value: number, unit: string, most?: number): void =>
      void figures.push({ label: `${name}, ${inFlight} in flight; ${label}`, value, unit, most });
    add("throughput", kinds.length / seconds, "files/s");
    if (alone) add("time, against 1 in flight", seconds / alone, "times", MOST_SLOWDOWN);
    alone ??= seconds;
    add("small file, median", percentile(of("small"), 0.5), "ms");
    add("small file, 99th percentile", percentile(of("small"), 0.99), "ms");
    if (inFlight > 1 && kinds.includes("batches")) {
      const share = (100 * percentile(of("small"), 1)) / of("batches")[0];
      add("small file, longest, of an overnight file's time", share, "%", MOST_WAIT);
    }
    for (const kind of ["minutes", "hour", "toFile", "batches"] as const)
      if (kinds.includes(kind)) add(`${LABELS[kind]}, median`, percentile(of(kind), 0.5), "ms");
    add("event-loop hold, longest", hold, "ms", 20);
    add("collection by V8, longest", collection, "ms");
  }
  return figures;
}

/** One client, while there is an overnight file for each thread of the pool. */
async function behindOvernight(uploads: Uploads): Promise<Figure[]> {
  configure({ threads: 2 });
  let isOver = false;
  const nights = [uploads.send("toFile"), uploads.send("batches")];
  const first = Promise.race(nights).finally(() => {
    isOver = true;
  });
  const [small, minutes]: number[][] = [[], []];
  const client = async (): Promise<void> => {
    while (!isOver) {
      for (let i = 0; i < 20; i++) small.push(await uploads.send("small"));
      minutes.push(await uploads.send("minutes"));
    }
  };
  const [night] = await Promise.all([first, client(), ...nights]);
  const share = (all: number[]): number => (100 * percentile(sorted(all), 1)) / night;
  return [
    { label: "small file, 99th percentile", value: percentile(sorted(small), 0.99), unit: "ms" },
    {
      label: "small file, longest, of an overnight file's time",
      value: share(small),
      unit: "%",
      most: MOST_WAIT,
    },
    { label: "5 minutes, median", value: percentile(sorted(minutes), 0.5), unit: "ms" },
    {
      label: "5 minutes, longest, of an overnight file's time",
      value: share(minutes),
      unit: "%",
      most: MOST_WAIT,
    },
  ].map((figure) => ({ ...figure, label: `behind 2 overnight files on 2 threads; ${figure.label}` }));
}

export default {
  title:
    "preprocess at each load, on 2,000 small files, and on a mix: 956 small, 40 of 32 ch × 5 min, " +
    "4 of 21 ch × 1 h and 2 of 8 ch × 8 h; each result is checked against the same call's alone",
  async run() {
    const uploads = await openUploads();
    try {
      await serve(uploads, SMALL_ONLY, 8);
      return [
        ...(await underLoad(uploads, "small files", SMALL_ONLY)),
        ...(await underLoad(uploads, "mixed", MIXED)),
        ...(await behindOvernight(uploads)),
      ];
    } finally {
      uploads.close();
    }
  },
} satisfies Probe;
