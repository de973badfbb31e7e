import { Command } from "commander";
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
import { addWorker } from "./worker";

export function commands(): Command {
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
  return program;
}
