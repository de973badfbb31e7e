// A program of the second release whose types are inferred from its steps. types.test.ts compiles it; nothing runs it.
import * as exg from "../../lib";

export async function offline(input: exg.Recording<Float32Array>, stored: exg.PipelineStep[]) {
  const cut = { step: "epoch", duration: 2 } as const;
  const filtered: exg.FullRecording = await exg.runPipeline(input, [{ step: "filter", lFreq: 1 }]);
  const cleaned: exg.FullRecording = await exg.runPipeline(input, [{ step: "ica" }, { step: "applyProj" }]);
  const scaled: exg.Epochs = await exg.runPipeline(input, [cut, { step: "scale", factor: 2 }]);
  const preset: exg.Epochs = await exg.runPipeline("a.edf", "labram");
  const spectra: exg.Tensor = await exg.runPipeline(input, [cut, { step: "psd" }]);
  const unknown: exg.Tensor = await exg.runPipeline(input, stored);
  const own: Float32Array = (await exg.filter(input, { lFreq: 1 })).data;
  const epochs: Float32Array = (await exg.scale(await exg.epoch(input, { duration: 2 }), 2)).data;
  const muscle: exg.MuscleAnnotations = await exg.annotateMuscle(input);
  const projected: exg.FullRecording = await exg.applyProj(input, await exg.computeProj(input));
  const written: exg.WrittenEpochs = await exg.preprocessToFile(input, "a.npy", {
    steps: [cut],
    layout: "npy",
  });
  const steps: exg.Pipeline = exg.presetSteps("luna", { notchFreq: 50 });
  for await (const batch of exg.pipelineBatches(input, [cut])) batch satisfies exg.Epochs;
  for await (const batch of exg.pipelineBatches(input, [cut, { step: "bandPower" }]))
    [batch.bands?.[0].length, batch.freqs?.[0], batch.onsets[0], batch.events?.[0].id] satisfies (
      | number
      | undefined
    )[];
  return [
    filtered,
    cleaned,
    scaled,
    preset,
    spectra,
    unknown,
    own,
    epochs,
    muscle,
    projected,
    written,
    steps,
  ];
}

export function live(options: exg.StreamOptions, chunk: exg.ChunkInput, stored: exg.PipelineStep[]) {
  const cut = { step: "epoch", duration: 2 } as const;
  const samples: exg.StreamChunk = exg.createStream([{ step: "filter", lFreq: 1 }], options).process(chunk);
  const epochs: exg.StreamEpochs = exg
    .createStream([{ step: "filter", lFreq: 1 }, cut], options)
    .process(chunk);
  const preset: exg.StreamEpochs | undefined = exg.createStream("luna", options).flush();
  const spectra: exg.Spectrum = exg.createStream([cut, { step: "psd" }], options).process(chunk);
  const power: exg.BandPower = exg.createStream([cut, { step: "bandPower" }], options).process(chunk);
  const unknown: exg.StreamResult = exg.createStream(stored, options).process(chunk);
  const transform = exg.toTransform(exg.chain(new exg.StreamDejitter(), exg.createStream([cut], options)));
  return [samples, epochs, preset, spectra, power, unknown, transform];
}
