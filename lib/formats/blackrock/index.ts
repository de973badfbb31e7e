import { firstWhere } from "../../model/numbers";
import type { Warning } from "../../model/types";
import { decodeFrames, decodeRecords } from "../../native/decode";
import { inTimeOrder } from "../shared/annotations";
import { findSibling } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile, Selection } from "../shared/format";
import { markPauses } from "../shared/pauses";
import { describeChannels } from "./channels";
import { NEV_SIGNATURES, signatureOf } from "./format";
import { type Header, readHeader } from "./header";
import { completeElectrodes, openNev, readEvents } from "./nev";
import { findPackets } from "./packets";
import { checkDrift, isPtp, placeStretches, type Timeline } from "./timeline";

const encoding = "int16le";

function samplesOf(file: FileBytes, header: Header, timeline: Timeline, stride: number): Selection["read"] {
  const channels = header.electrodes.length;
  return (picks, from, target, call) => {
    const to = from + target.times;
    const inside = timeline.runs.slice(
      firstWhere(timeline.runs, ({ stop }) => stop > from),
      firstWhere(timeline.runs, ({ start }) => start >= to),
    );
    const runs = inside.map(({ byteOffset, start, stop }) => {
      const first = Math.max(start, from);
      const frames = Math.min(stop, to) - first;
      return {
        byteOffset: byteOffset + (first - start) * stride,
        frames,
        column: first - from,
        encoding,
      } as const;
    });
    if (stride === 2 * channels) return decodeFrames(file.data, { channels, picks, runs }, target, call);
    // With a stamp before each, a frame is a record of one sample.
    const layout = {
      encoding,
      recordBytes: stride,
      recordSamples: 1,
      rowOffsets: picks.map((channel) => 2 * channel),
      runs: runs.map(({ byteOffset, frames, column }) => ({ byteOffset, records: frames, column })),
    } as const;
    return decodeRecords(file.data, layout, target, call);
  };
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  if (NEV_SIGNATURES.includes(signatureOf(file.peek(0, 8)))) {
    throw file.error(
      "a NEV file holds events and spikes, and no continuous samples. Open the NSx file of the same name " +
        "(.ns1 to .ns9), which takes its events from it.",
      "EXG_UNSUPPORTED",
    );
  }
  const warnings: Warning[] = [];
  const header = readHeader(file, context);
  const { sfreq } = header;
  const isBare = header.stampBytes === 0;
  const sibling = isBare || context.annotations ? await findSibling(file, ".nev", context) : undefined;
  const nev = sibling && openNev(sibling, warnings);
  if (nev && isBare) completeElectrodes(nev, header.electrodes);
  const described = describeChannels(header, context, warnings);

  const packets = await findPackets(file, header, context, warnings);
  const timeline = placeStretches(packets, header);
  checkDrift(timeline, packets, sfreq, warnings);
  const { nTimes, gaps, clocks } = timeline;
  const events =
    nev && context.annotations ? await readEvents(nev, { packets, timeline, sfreq }, context, warnings) : [];
  const onsets = clocks.map(([{ start }]) => start / sfreq);
  const resets = { onsets, sfreq, duration: nTimes / sfreq, evidence: "the clock was set back" };
  const edges = await markPauses(resets, events, context, warnings);
  const firstSamp = isPtp(header) ? 0 : Math.round(packets.origin * sfreq);
  const isGapless = gaps.length === 0;
  const read = samplesOf(file, header, timeline, packets.stride);
  return {
    ...described,
    positions: new Float64Array(3 * header.electrodes.length),
    bads: [],
    measDate: header.start ?? nev?.start ?? null,
    annotations: await inTimeOrder(events.concat(edges), context.signal),
    warnings,
    select(picks: readonly number[]): Selection {
      // With an offset, no stored number stands for a gap's zero.
      const fitsFloat32 = isGapless || picks.every((c) => described.channels[c].offset === 0);
      return { sfreq, nTimes, firstSamp, fitsFloat32, isGapless, gaps, read };
    },
  };
}
