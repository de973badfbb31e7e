import { checkLimit } from "../../model/limits";
import { count, show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { checkAnnotationCount, inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { Format, OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { markPauses } from "../shared/pauses";
import { evidenceOf } from "./channels";
import { chooseStream } from "./choose";
import { MAGIC, type Stream, scanChunks } from "./chunks";
import { Clock, endsInStrayOffset, fitClock } from "./clock";
import { isMarkerStream, readMarkers } from "./markers";
import { type Piece, selectSamples, walkStamps } from "./samples";
import { Segmenter } from "./segments";
import { layOut, type Timeline } from "./timeline";

const FAULTS_SHOWN = 3;

function dateOf(datetime: string | undefined, warnings: Warning[]): Date | null {
  if (!datetime) return null;
  const [, local, zone = "Z"] = /^(\d{4}-\d\d-\d\dT[\d:.]+)(Z|[+-]\d\d:?\d\d)?$/.exec(datetime) ?? [];
  const date = new Date(local ? local + zone : Number.NaN);
  if (!Number.isNaN(date.getTime())) return date;
  warnings.push({ code: "INVALID_DATE", message: `The date ${show(datetime)} is not valid.` });
  return null;
}

/** A source that closes while it is recorded can leave a sample beyond the footer's count and an offset, both garbage. */
function dropLastWords(stream: Stream): number {
  const { samples, stated = samples, offsets } = stream;
  if (samples !== stated + 1 || !endsInStrayOffset(offsets)) return samples;
  offsets.pop();
  return stated;
}

async function indexSamples(
  file: FileBytes,
  stream: Stream,
  { limits, signal }: OpenContext,
  warnings: Warning[],
): Promise<{ pieces: Piece[]; timeline: Timeline }> {
  const most = dropLastWords(stream);
  const spans = await fitClock(stream.offsets, signal);
  const clock = new Clock(spans, stream.offsets);
  const segmenter = new Segmenter(stream.sfreq, stream.dropsSamples);
  let [read, segments] = [0, 0];
  const visit = (stamp: number, position: number): void => {
    segmenter.add(clock.convert(stamp, position));
    read++;
    if (segmenter.segments.length > segments) checkAnnotationCount(file.name, ++segments, limits);
  };
  const pieces = await walkStamps(file, stream, most, visit, signal);
  if (read === 0) throw file.error(`the stream ${show(stream.name)} has no whole sample.`);
  const timeline = layOut(segmenter.finish(), stream.sfreq, warnings);
  const say = (code: Warning["code"], message: string): unknown => warnings.push({ code, message });
  if (most < stream.samples)
    say("SAMPLE_COUNT", "The last sample and clock offset came as the source closed, and were left out.");
  else if (stream.stated !== undefined && stream.stated !== read)
    say(
      "SAMPLE_COUNT",
      `The footer states ${count(stream.stated)} samples; the ${count(read)} found were read.`,
    );
  else if (read < most)
    say("SAMPLE_COUNT", `A chunk ends early. The ${count(read)} whole samples were read.`);
  if (spans.length > 1)
    say(
      "CLOCK_RESET",
      `The stream's clock was reset. Its ${count(spans.length)} stretches were aligned one by one.`,
    );
  if (segmenter.strays > 0)
    say("TIME_JUMPS", `Time stamps that fit neither neighbour were ignored: ${count(segmenter.strays)}.`);
  if (most === stream.samples) stream.samples = read;
  return { pieces, timeline };
}

/** Where only some streams have clock offsets, the others are taken to be on the recorder's clock. */
function checkOffsets(streams: readonly Stream[], warnings: Warning[]): void {
  const bare = streams.filter(({ offsets }) => offsets.length === 0).map(({ name }) => name);
  if (bare.length === 0 || streams.length === 1) return;
  const message = `There are no clock offsets for ${showList(bare)}. The markers' times are right only if the recording computer stamped those.`;
  warnings.push({ code: "CLOCK_ASSUMED", message });
}

async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const { streams, datetime, faults } = await scanChunks(file, context);
  const damage =
    faults.slice(0, FAULTS_SHOWN).join("; ") + (faults.length > FAULTS_SHOWN ? "; and more" : "");
  if (streams.length === 0 || (damage && streams.every(({ samples }) => samples === 0)))
    throw file.error(`it holds no readable samples${damage && `: ${damage}`}.`);
  if (damage) warnings.push({ code: "CHUNKS_DAMAGED", message: `The file was read in part: ${damage}.` });
  const stream = chooseStream(file, streams, context.stream, warnings);
  checkLimit("maxChannels", stream.nChan, `${file.name}: the channel count`, context.limits);
  const evidence = evidenceOf(stream, warnings);
  const typed = context.typeChannels(evidence, warnings);
  const labels = evidence.map(({ label }) => label);

  const { pieces, timeline } = await indexSamples(file, stream, context, warnings);
  const { sfreq, nTimes, joins } = timeline;
  const sources = streams.filter(
    (other) => context.annotations && other.samples > 0 && isMarkerStream(other),
  );
  sources.forEach(dropLastWords);
  checkOffsets([stream, ...sources], warnings);
  const markers = await readMarkers(file, sources, timeline, context, warnings);
  const pauses = { onsets: joins, sfreq, duration: nTimes / sfreq, evidence: "the time stamps jump" };
  const edges = await markPauses(pauses, markers, context, warnings);
  const selection = selectSamples(file, stream, pieces, timeline);
  return {
    channels: typed.map(({ unit, scale }, c) => ({ label: labels[c], unit, sfreq, gain: scale, offset: 0 })),
    chNames: uniqueNames(labels, warnings),
    chTypes: typed.map(({ type }) => type),
    positions: new Float64Array(3 * labels.length),
    bads: [],
    measDate: dateOf(datetime, warnings),
    annotations: await inTimeOrder(markers.concat(edges), context.signal),
    warnings,
    streams: streams.map((each, index) => {
      const { id, name, type, nChan, format, samples } = each;
      return {
        index,
        id,
        name,
        type,
        nChan,
        sfreq: each.sfreq,
        format,
        nTimes: samples,
        selected: each === stream,
      };
    }),
    select: () => selection,
  };
}

export const xdf: Format = {
  name: "xdf",
  extensions: [".xdf", ".xdfz"],
  detect: (head) => head.toString("latin1", 0, MAGIC.length) === MAGIC,
  open,
};
