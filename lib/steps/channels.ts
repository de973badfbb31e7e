import * as z from "zod/mini";
import { matchPicks, range } from "../core/channels";
import { callShape, inPlaceShape, type Picks, parseArgument, parseOptions, picks } from "../core/options";
import { checkRecording } from "../core/recording";
import { allocateLike } from "../core/samples";
import type { FullRecording, Recording, Samples } from "../core/types";
import { copyBlocks } from "./transform";

export const channelsSchema = z.strictObject({ ...inPlaceShape, ...callShape });
export type ChannelOptions = z.input<typeof channelsSchema>;

/** Fills some channels with zeros. They stay in the recording. */
export async function zeroChannels<Data extends Samples>(
  recording: Recording<Data>,
  channels: Picks,
  options?: ChannelOptions,
): Promise<FullRecording<Data>> {
  const caller = "zeroChannels";
  const call = parseOptions(caller, channelsSchema, options);
  const checked = checkRecording(caller, recording);
  const zeroed = matchPicks(checked, parseArgument(caller, "the channels", picks, channels), caller);
  const { data, shape } = checked;
  const block = (row: number): [number, number, number] => [row * shape[1], row * shape[1], shape[1]];
  if (call.inPlace) {
    await copyBlocks(undefined, data, zeroed.map(block), call, false);
    return checked;
  }
  const out = allocateLike(data);
  await copyBlocks(
    data,
    out,
    range(shape[0])
      .filter((row) => !zeroed.includes(row))
      .map(block),
    call,
    true,
  );
  return { ...checked, data: out };
}
