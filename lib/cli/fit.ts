import type { Command } from "commander";
import { writeAtomically } from "../formats/shared/atomic";
import {
  type CrossValidation,
  crossValidate,
  fitPipeline,
  openRaw,
  type PipelineStep,
  presetSteps,
  type Raw,
  type Warning,
} from "../index";
import { printable } from "../model/text";
import { stageOf } from "../native/jobs";
import type { PresetName } from "../pipeline/step-types";
import { positiveInteger, protectInput } from "./flags";
import { addPipelineFlags, pipelineOptions } from "./presets";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags {
  output: string;
  threads?: number;
  json?: boolean;
  validate?: boolean;
  folds?: number;
}

interface Learner {
  step: string;
  model?: { warnings?: Warning[] };
  of?: Record<string, Learner[]>;
}

function fittedAmong(steps: readonly Learner[]): Learner[] {
  return steps.flatMap((step) => (step.model ? step : Object.values(step.of ?? {}).flatMap(fittedAmong)));
}

async function stepsOf(command: Command): Promise<PipelineStep[]> {
  const { steps, preset, dtype: _, ...options } = (await pipelineOptions(command)) as Record<string, unknown>;
  return (steps ?? presetSteps(preset as PresetName, options)) as PipelineStep[];
}

function validationLines({
  accuracy,
  balancedAccuracy,
  auc,
  confusion,
  classNames,
  folds,
}: CrossValidation): string[] {
  const names = classNames.map(printable);
  const table = [["", ...names], ...confusion.map((row, k) => [names[k], ...row.map(String)])];
  const width = Math.max(...table.flat().map(({ length }) => length)) + 2;
  return [
    `In ${folds.length} folds: accuracy ${accuracy.toFixed(3)}, balanced accuracy ${balancedAccuracy.toFixed(3)}, AUC ${auc.toFixed(3)}`,
    "Epochs by their class (rows) and the predicted one (columns):",
    ...table.map((row) => row.map((cell) => cell.padStart(width)).join("")),
  ];
}

async function run(files: string[], flags: Flags, command: Command): Promise<void> {
  const { output, threads, json, validate, folds } = flags;
  if (folds && !validate) command.error("error: --folds needs --validate");
  for (const file of files) protectInput(command, file, output);
  const steps = await stepsOf(command);
  const inputs: Raw[] = [];
  let validation: CrossValidation | undefined;
  const fitted = await runInterruptibly("fit", async (call) => {
    for (const file of files)
      inputs.push(await openRaw(file, { ...readingOptions(command), signal: call.signal }));
    const share = validate ? 0.8 : 0;
    if (validate)
      validation = await crossValidate(inputs, steps, { ...stageOf(call, 0, share), threads, folds });
    const result = await fitPipeline(inputs, steps, { ...stageOf(call, share, 1), threads });
    // A step on each line, since a model has thousands of numbers.
    const text = `[\n${result.map((step) => `  ${JSON.stringify(step)}`).join(",\n")}\n]\n`;
    await writeAtomically(output, (file) => file.write(Buffer.from(text), 0), call.signal);
    return fittedAmong(result as Learner[]);
  }).finally(() => {
    for (const raw of inputs) raw.close();
  });
  const names = fitted.map(({ step }) => step);
  const warnings = [
    ...inputs.flatMap((raw) => raw.warnings),
    ...fitted.flatMap(({ model }) => model?.warnings ?? []),
  ];
  printWarnings(warnings);
  const what =
    names.length > 0 ? `with models for ${names.join(", ")}` : "in which no step has anything to learn";
  const lines = [...(validation ? validationLines(validation) : []), `Wrote ${output}, ${what}`];
  printLines(json ? [JSON.stringify({ output, fitted: names, validation, warnings })] : lines);
}

export function addFit(program: Command): void {
  const command = program
    .command("fit")
    .description("fit a pipeline's steps to recordings, and write them with their models")
    .argument("<files...>", "the recordings")
    .requiredOption("-o, --output <file>", "the JSON file to write, for --config")
    .option("--validate", "also print how well the steps classify epochs that they were not fitted to")
    .option("--folds <count>", "the folds of --validate (default: 5)", positiveInteger)
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .option("--json", "print the fitted steps' names and the warnings as JSON")
    .action(run);
  addReadingFlags(command);
  addPipelineFlags(command, { writes: false });
}
