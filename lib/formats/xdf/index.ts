import { checkLimit } from "../../model/limits";
import { show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { markPauses } from "../shared/pauses";
import { evidenceOf, factorsOf } from "./channels";
import { chooseStream } from "./choose";
import { type Stream, scanChunks } from "./chunks";
import { isMarkerStream, readMarkers } from "./markers";
import { selectSamples } from "./samples";
import { dropLastWords } from "./stamps";
import { layOut } from "./timeline";

const FAULTS_SHOWN = 3;

function dateOf(datetime: string | undefined, warnings: Warning[]): Date | null {
  if (!datetime) return null;
  const [, local, zone = "Z"] = /^(\d{4}-\d\d-\d\dT[\d:.]+)(Z|[+-]\d\d:?\d\d)?$/.exec(datetime) ?? [];
  const date = new Date(local ? local + zone : Number.NaN);
  if (!Number.isNaN(date.getTime())) return date;
  warnings.push({ code: "INVALID_DATE", message: `The date ${show(datetime)} is not valid.` });
  return null;
}

/** Where only some streams have clock offsets, the others are taken to be on the recorder's clock. */
function checkOffsets(streams: readonly Stream[], warnings: Warning[]): void {
  const bare = streams.filter(({ offsets }) => offsets.length === 0).map(({ name }) => name);
  if (bare.length === 0 || streams.length === 1) return;
  const message = `There are no clock offsets for ${showList(bare)}. The markers' times are right only if the recording computer stamped those.`;
  warnings.push({ code: "CLOCK_ASSUMED", message });
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const { streams, datetime, faults } = await scanChunks(file, context);
  const damage =
    faults.slice(0, FAULTS_SHOWN).join("; ") + (faults.length > FAULTS_SHOWN ? "; and more" : "");
  if (streams.length === 0 || (damage && streams.every(({ samples }) => samples === 0)))
    throw file.error(`it holds no readable samples${damage && `: ${damage}`}.`);
  if (damage) warnings.push({ code: "CHUNKS_DAMAGED", message: `The file was read in part: ${damage}.` });
  const [stream, stamped] = await chooseStream(file, streams, context, warnings);
  checkLimit("maxChannels", stream.nChan, `${file.name}: the channel count`, context.limits);
  const evidence = evidenceOf(stream, warnings);
  const typed = context.typeChannels(evidence, warnings);
  const labels = evidence.map(({ label }) => label);
  const chTypes = typed.map(({ type }) => type);
  const factors = factorsOf(stream, chTypes);

  const timeline = layOut(stamped.fit, stream.sfreq, context.sfreq, warnings);
  warnings.push(...stamped.warnings);
  const { sfreq, nTimes, joins } = timeline;
  const sources = streams.filter(
    (other) => context.annotations && other !== stream && other.samples > 0 && isMarkerStream(other),
  );
  sources.forEach(dropLastWords);
  checkOffsets([stream, ...sources], warnings);
  const markers = await readMarkers(file, sources, timeline, context, warnings);
  const pauses = { onsets: joins, sfreq, duration: nTimes / sfreq, evidence: "the time stamps jump" };
  const edges = await markPauses(pauses, markers, context, warnings);
  const selection = selectSamples(file, stream, stamped.pieces, timeline);
  return {
    channels: typed.map(({ unit, scale }, c) => ({
      label: labels[c],
      unit,
      sfreq,
      gain: scale * factors[c],
      offset: 0,
    })),
    chNames: uniqueNames(labels, warnings),
    chTypes,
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
