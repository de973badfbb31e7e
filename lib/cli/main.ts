#!/usr/bin/env node
import { CommanderError } from "commander";
import { ExgError } from "../index";
import { commands } from "./commands";
import { printError } from "./terminal";

const BAD_INPUT = 1;
const BAD_CALL = 2;

// A reader that leaves early, as `head` does, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  printError(`Cannot write to standard output: ${error.message}.`);
  process.exitCode = BAD_INPUT;
});

commands()
  .parseAsync()
  .catch((error: Error) => {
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
