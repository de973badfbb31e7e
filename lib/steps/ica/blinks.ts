// Finds the components that carry the blinks, where no EOG channel tells.

import type { Dataset } from "../../engine/contract";
import { asLazy } from "../../engine/rows/lazy";
import { range } from "../../model/channels";
import type { CallOptions } from "../../model/options";
import { checkRecording, isRecording } from "../../model/recording";
import type { FullRecording } from "../../model/types";
import { fitBlinks, scalesOf } from "../artefacts/blink-model";
import { type IcaMatrices, rowsOfIca } from "./model";
import { type Checked, joinSamples } from "./samples";

const CALLER = "ica";
/** The shares of the blinks' map that each component must take away, and all of them together. */
const LEAST_EACH = 0.03;
const LEAST_IN_ALL = 0.5;
const MOST_COMPONENTS = 3;
/** In standard deviations of a component. One in which a faint blink stands out less is mostly something else. */
const LEAST_HEIGHT = 0.5;

/** A recording as it is, or epochs end to end. */
async function asRecording(
  value: Checked,
  rows: readonly number[],
  call: CallOptions,
): Promise<FullRecording> {
  if (isRecording(value)) return value;
  const { data, shape, chNames } = await joinSamples(CALLER, value, rows, {
    ...call,
    rejectByAnnotation: false,
  });
  return checkRecording(CALLER, { data, shape, chNames: [...chNames], sfreq: value.sfreq });
}

/** The components without which the blinks' map is gone, from the most important down. */
export async function findBlinkComponents(
  ica: IcaMatrices,
  value: Checked,
  call: CallOptions,
): Promise<number[]> {
  const recording = await asRecording(value, rowsOfIca(CALLER, ica, value.chNames), call);
  const lazy = asLazy(recording, call);
  const input: Dataset<"recording"> = {
    header: lazy.header,
    async *parts() {
      yield lazy;
    },
    whole: async () => recording,
  };
  const { blinks, chNames = [] } = await fitBlinks(CALLER, input, ica.chNames, call);
  if (!blinks) return [];

  const [components, channels] = ica.unmixing.shape;
  const places = chNames.map((name) => ica.chNames.indexOf(name));
  const scales = scalesOf(blinks.noise);
  const heights = range(components).map((k) =>
    places.reduce((sum, c, i) => sum + ica.unmixing.data[k * channels + c] * blinks.map[i], 0),
  );
  const without = (map: readonly number[], k: number): number[] =>
    map.map((part, i) => part - heights[k] * ica.mixing.data[places[i] * components + k]);
  const power = (map: readonly number[]): number =>
    map.reduce((sum, part, i) => sum + (part / scales[i]) ** 2, 0);
  const whole = power(blinks.map);
  const candidates = range(components).filter((k) => Math.abs(heights[k]) * blinks.threshold > LEAST_HEIGHT);
  const chosen: number[] = [];
  let left = blinks.map;
  while (chosen.length < MOST_COMPONENTS) {
    const [best] = candidates
      .filter((k) => !chosen.includes(k))
      .map((k) => ({ k, rest: without(left, k) }))
      .sort((a, b) => power(a.rest) - power(b.rest));
    if (!best || power(left) - power(best.rest) < LEAST_EACH * whole) break;
    chosen.push(best.k);
    left = best.rest;
  }
  return power(left) <= (1 - LEAST_IN_ALL) * whole ? chosen : [];
}
