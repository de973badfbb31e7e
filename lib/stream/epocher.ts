import * as z from "zod/mini";
import { type ChannelFields, plainChannels } from "../model/channel-fields";
import { range } from "../model/channels";
import type { Chunk, Head, OutputChunk } from "../model/chunk";
import { names, parseOptions, tied } from "../model/options";
import type { Dtype, Epochs, Own, Samples } from "../model/types";
import type { OutputTarget } from "../native/processor";
import { type EpochOptions, epochGrid, epochShape } from "../steps/epoch";
import { checkNameCount } from "./reference";
import { NATIVE, RUN, SingleProcessor } from "./stage";

export interface StreamEpocherOptions extends Pick<EpochOptions, "duration" | "overlap"> {
  /** The channel names that the epochs carry. Default: "0", "1" and so on. */
  chNames?: readonly string[];
}

const epocherSchema = tied<StreamEpocherOptions>()(
  z.strictObject({ ...epochShape, chNames: z.optional(names) }),
);

/** The epochs that a chunk completed, often none. Their channel fields are shared from call to call. */
export interface StreamEpochs<Data extends Samples = Samples> extends Epochs<Data> {
  /** The stream started afresh with this chunk. */
  reset?: boolean;
  /** Once a chunk has had `reliable`: for each epoch, the share of its values that were not, from 0 to 1. */
  unreliable?: Float64Array;
  /** After `rejectEpochs`, for each epoch that the chunk completed: why it was left out, or nothing. */
  dropLog?: string[][];
}

interface Cut {
  grid(sfreq: number): { window: number; hop: number };
  chNames?: readonly string[];
  dtype?: Dtype;
}

export class EpochCutter extends SingleProcessor<StreamEpochs<Own>> {
  readonly #cut: Cut;
  #fields: Omit<ChannelFields, "bads"> | undefined;

  constructor(caller: string, cut: Cut) {
    super(caller, {
      setUp({ sfreq, nChan }) {
        checkNameCount(caller, cut.chNames, nChan);
        const grid = cut.grid(sfreq);
        return {
          processor: "epoch",
          args: grid,
          latency: grid.window - 1,
          dtype: cut.dtype,
          mask: "counted",
        };
      },
    });
    this.#cut = cut;
  }

  /** An unfinished window is dropped, as offline. */
  flush(): StreamEpochs<Own> | undefined {
    const tail = this[NATIVE].flush();
    return tail && this.#asEpochs(tail);
  }

  [RUN](chunk: Chunk, head: Head, result: Head, target: OutputTarget): StreamEpochs<Own> {
    return this.#asEpochs(this[NATIVE].run(chunk, head, result, target));
  }

  #asEpochs({ data, shape, layout, sfreq, reset }: OutputChunk): StreamEpochs<Own> {
    const nChan = shape[layout === "planar" ? 0 : 1];
    const { window, hop } = this.#cut.grid(sfreq);
    const epochs = data.length / (nChan * window);
    const { nextOffset = 0, consumed = 0, produced = 0, runs } = this[NATIVE].clock ?? {};
    const first = produced / window - epochs;
    const onsets = new Float64Array(epochs).map(
      (_, i) => nextOffset + ((first + i) * hop - consumed) / sfreq,
    );
    const unreliable = runs && onsets.map((_, i) => runs.count((first + i) * hop, window) / (nChan * window));
    runs?.forget((first + epochs) * hop);
    if (this.#fields?.chNames.length !== nChan) {
      const { bads: _, ...fields } = plainChannels(this.#cut.chNames ?? range(nChan).map(String), "eeg");
      this.#fields = fields;
    }
    return {
      data: data as Own,
      shape: [epochs, nChan, window],
      sfreq,
      ...this.#fields,
      onsets,
      tmin: 0,
      warnings: [],
      ...(unreliable && { unreliable }),
      ...(reset && { reset }),
    };
  }
}

/** Cuts a stream into windows, as `epoch` cuts a recording. `flush()` drops an unfinished one. */
export class StreamEpocher extends EpochCutter {
  constructor(options?: StreamEpocherOptions) {
    const { chNames, ...windows } = parseOptions("StreamEpocher", epocherSchema, options);
    super("StreamEpocher", { chNames, grid: (sfreq) => epochGrid("StreamEpocher", windows, sfreq) });
  }
}
