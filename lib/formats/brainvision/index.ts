import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import { extensionOf, findNamed, missingData } from "../shared/companions";
import { type FileBytes, leafName } from "../shared/file-bytes";
import type { OpenContext, OpenedFile } from "../shared/format";
import { headerText } from "../shared/header-text";
import { uniqueNames } from "../shared/names";
import { describeChannels, passBand, placeChannels } from "./channels";
import { SIGNATURE } from "./format";
import { COMMON, Header } from "./header";
import { readMarkers } from "./markers";
import { NOTES } from "./notes";
import { openSamples } from "./samples";

/** A file name of the header, where `$b` stands for the header's own. */
function expand(name: string, header: FileBytes): string {
  return name.replace("$b", () => header.name.replace(/\.[^.]*$/, ""));
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const kind = SIGNATURE.exec(headerText(file.peek(0, Math.min(file.size, 256))))?.[1];
  if (kind?.toLowerCase() === "marker") {
    throw file.error("this is a BrainVision marker file. Open its header, the .vhdr or .ahdr file.");
  }
  const warnings: Warning[] = [];
  const header = await Header.read(file, context);
  header.choice(COMMON, "DataType", ["TIMEDOMAIN"], "TIMEDOMAIN");
  const channels = describeChannels(header, context, warnings);
  const positions = placeChannels(header, channels, warnings);

  const dataName = expand(header.text(COMMON, "DataFile"), file);
  const markerName = expand(header.text(COMMON, "MarkerFile", ""), file);
  const data = await findNamed(file, dataName, context, warnings);
  if (!data) throw missingData(file, dataName);
  // The data of an .ahdr header have one more channel, which holds no signal.
  const own = extensionOf(file.name);
  const isAhdr = own === ".ahdr" || (own !== ".vhdr" && extensionOf(markerName) === ".amrk");
  const selection = await openSamples(data, header, channels.length + Number(isAhdr), context, warnings);

  const markerFile = markerName ? await findNamed(file, markerName, context, warnings) : undefined;
  if (markerName && !markerFile && context.annotations) {
    const message = `The marker file ${show(leafName(markerName))} is missing, so there are no annotations.`;
    warnings.push({ code: "MARKERS_MISSING", message });
  }
  const markers = markerFile && (await readMarkers(markerFile, selection, context, warnings));
  const labels = channels.map(({ label }) => label);
  const chNames = uniqueNames(labels, warnings);
  return {
    channels: channels.map(({ type, isGiven, unitRead, ...info }) => info),
    chUnits: channels.map(({ unitRead }) => unitRead),
    chNames,
    chTypes: channels.map(({ type }) => type),
    positions,
    bads: chNames.filter((_, c) => header.get(NOTES, `Bad${c + 1}`) === "YES"),
    measDate: markers?.measDate ?? null,
    ...passBand(header, channels),
    annotations: markers?.annotations ?? [],
    warnings,
    select: () => selection,
  };
}
