#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { ExgError } from "../index";
import { packageVersion } from "../native/addon";
import { addAnonymize } from "./anonymize";
import { addBatch } from "./batch";
import { addCheck } from "./check";
import { addConvert } from "./convert";
import { addFit } from "./fit";
import { addInfo } from "./info";
import { addPresets } from "./list-presets";
import { addOverview } from "./overview";
import { addPreprocess } from "./preprocess";
import { addReport } from "./report";
import { addSteps } from "./steps";
import { printError } from "./terminal";
import { addWorker } from "./worker";

const BAD_INPUT = 1;
const BAD_CALL = 2;

async function main(): Promise<void> {
  const program = new Command("exg")
    .description("EEG, ECG and EMG processing with MNE-Python's numbers")
    .version(packageVersion())
    .exitOverride();
  for (const add of [
    addInfo,
    addCheck,
    addOverview,
    addPreprocess,
    addFit,
    addConvert,
    addAnonymize,
    addPresets,
    addReport,
    addSteps,
    addBatch,
    addWorker,
  ])
    add(program);
  await program.parseAsync();
}

// A reader that leaves early, as `head` does, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  printError(`Cannot write to standard output: ${error.message}.`);
  process.exitCode = BAD_INPUT;
});

main().catch((error: Error) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_CALL;
  } else if (error.name === "AbortError") {
    // The exit code is the signal's; see `runInterruptibly`.
    printError("Interrupted.");
  } else {
    printError(error instanceof ExgError ? `${error.message} [${error.code}]` : error.message);
    process.exitCode = BAD_INPUT;
  }
});
