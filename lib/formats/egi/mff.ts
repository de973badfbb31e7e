// Net Station's own format: a folder of signal files and of XML files that describe them.

import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { inTimeOrder, mapInTurns } from "../shared/annotations";
import { missingData } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile } from "../shared/format";
import { markPauses } from "../shared/pauses";
import { readBlocks, type SignalFile } from "./blocks";
import { describeChannels, HOUSEKEEPING, trigger } from "./channels";
import { parseStamp, readEvents } from "./events";
import type { Folder } from "./folder";
import { eventPart, joinParts, signalPart } from "./samples";
import { readBads, readElectrodes, readPhysiology } from "./sensors";
import { gapsOf, type PlacedBlock, placeBeside, placeEeg, type Span } from "./timeline";
import { childrenOf, readElements } from "./xml";

interface Signal extends SignalFile {
  /** That of signalN.bin and infoN.xml. */
  number: number;
  info: FileBytes | undefined;
}

type Signals = { EEG?: Signal; PNSData?: Signal };

function leftOut(name: string, reason: string): Warning {
  return { code: "MFF_INCOMPLETE", message: `${name} was left out: ${reason}.` };
}

async function openSignals(folder: Folder, context: OpenContext, warnings: Warning[]): Promise<Signals> {
  const signals: Signals = {};
  const numbers = folder.names.flatMap((name) => /^signal([2-9])\.bin$/.exec(name)?.slice(1) ?? []);
  for (const number of [1, ...numbers.map(Number)]) {
    const [name, infoName] = [`signal${number}.bin`, `info${number}.xml`];
    const file = await folder.get(name);
    if (!file) throw missingData(folder.main, name);
    const info = await folder.get(infoName);
    // Without it the gains are unknown, and they differ from 1 by up to some percent.
    if (!info && number === 1) throw missingData(folder.main, infoName);
    const { items } = await readElements(info, "fileDataType", context, (type) =>
      (["EEG", "PNSData"] as const).find((each) => childrenOf(type, each).length > 0),
    );
    const [kind] = items;
    if (kind && !signals[kind])
      signals[kind] = { ...(await readBlocks(file, context, warnings)), number, info };
    else warnings.push(leftOut(name, `${infoName} does not make it the EEG or the physiology`));
  }
  if (!signals.PNSData && numbers.length === 0 && folder.names.includes("info2.xml")) {
    warnings.push(leftOut("signal2.bin", "it is missing"));
  }
  return signals;
}

function placePhysiology(
  pns: Signal,
  eeg: readonly PlacedBlock[],
  sfreq: number,
  warnings: Warning[],
): ReturnType<typeof placeBeside> {
  const beside = pns.sfreq === sfreq ? placeBeside(pns.blocks, eeg) : undefined;
  if (!beside) warnings.push(leftOut(pns.file.name, "its rate or its blocks are not those of the EEG"));
  const short = beside?.missing.reduce((sum, { start, stop }) => sum + stop - start, 0);
  if (short) {
    const message = `The physiology lacks ${count(short)} of the EEG's samples. They are 0, under BAD_EGI_PSG.`;
    warnings.push({ code: "SAMPLE_COUNT", message });
  }
  return beside;
}

export async function openMff(folder: Folder, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const { EEG: eeg, PNSData: pns } = await openSignals(folder, context, warnings);
  if (!eeg) {
    const message =
      "no infoN.xml of this MFF recording describes EEG; spectra and other results are not read.";
    throw folder.main.error(message, "EXG_UNSUPPORTED");
  }
  const { sfreq } = eeg;
  const stamps = await readElements(await folder.get("info.xml"), "recordTime", context, ({ text }) =>
    text.trim(),
  );
  const start = parseStamp(stamps.items[0] ?? "");
  if (!start)
    warnings.push({ code: "INVALID_DATE", message: "info.xml is missing or has no valid recordTime." });
  const epochs = await folder.get("epochs.xml");
  const { placed, epochStarts } = await placeEeg(eeg, epochs, start?.decimals === 9, context, warnings);
  const nTimes = placed[placed.length - 1].stop;
  checkLimit("maxSamples", nTimes, `${folder.main.name}: the number of samples`, context.limits);

  const events = await readEvents(folder, start, { sfreq, nTimes }, context, warnings);
  checkLimit(
    "maxChannels",
    eeg.nChan + events.size,
    `${folder.main.name}: the channel count`,
    context.limits,
  );
  const categories = await folder.get("categories.xml");
  const electrodes = await readElectrodes(folder, eeg.info, eeg.nChan, context, warnings);
  const stored = electrodes.concat([...events.keys()].map(trigger));
  const parts = [signalPart(eeg, placed), eventPart([...events.values()])];
  const bads = [...(await readBads(categories, eeg.number, context))].filter((c) => c < eeg.nChan);
  const beside = pns && placePhysiology(pns, placed, sfreq, warnings);
  if (pns && beside) {
    for (const c of await readBads(categories, pns.number, context)) if (c >= 0) bads.push(stored.length + c);
    for (const channel of await readPhysiology(folder, pns.info, pns.nChan, context, warnings))
      stored.push(channel);
    parts.push(signalPart(pns, beside.placed));
  }

  const mark = (spans: readonly Span[], description: string): Annotation[] =>
    spans.map((span) => ({
      onset: span.start / sfreq,
      duration: (span.stop - span.start) / sfreq,
      description,
    }));
  const gaps = gapsOf(placed, nTimes);
  const marks = [mark(gaps, "BAD_ACQ_SKIP"), mark(beside?.missing ?? [], "BAD_EGI_PSG")];
  const isGapless = marks.flat().length === 0;
  if (categories) {
    const resumed = new Set(gaps.map(({ stop }) => stop));
    const onsets = epochStarts.filter((sample) => !resumed.has(sample)).map((sample) => sample / sfreq);
    const joins = { onsets, sfreq, duration: nTimes / sfreq, evidence: "the segments of categories.xml" };
    marks.push(await markPauses(joins, [], context, warnings));
  }
  for (const [description, samples] of context.annotations ? events : []) {
    if (HOUSEKEEPING.has(description)) continue;
    const annotate = (sample: number): Annotation => ({ onset: sample / sfreq, duration: 0, description });
    marks.push(await mapInTurns(samples, annotate, context.signal));
  }
  const described = describeChannels(stored, sfreq, context, warnings);
  const selection = { sfreq, nTimes, firstSamp: 0, fitsFloat32: true, isGapless, read: joinParts(parts) };
  const isBad = new Set(bads);
  return {
    ...described,
    bads: described.chNames.filter((_, c) => isBad.has(c)),
    measDate: start ? new Date(start.whole + Math.floor(start.nanoseconds / 1e6)) : null,
    annotations: await inTimeOrder(marks.flat(), context.signal),
    warnings,
    select: () => selection,
  };
}
