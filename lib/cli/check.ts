import type { Command } from "commander";
import { assessQuality, openRaw } from "../index";
import { positiveInteger } from "./flags";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

const UNUSABLE = 3;

async function run(
  file: string,
  flags: { json?: boolean; threads?: number; rejectByAnnotation: boolean },
  command: Command,
): Promise<void> {
  const { assessment, warnings } = await runInterruptibly("check", async (call) => {
    const raw = await openRaw(file, { ...readingOptions(command), signal: call.signal });
    return {
      assessment: await assessQuality(raw, {
        ...call,
        threads: flags.threads,
        rejectByAnnotation: flags.rejectByAnnotation,
      }),
      warnings: raw.warnings,
    };
  });
  const { verdict, findings, channels, lineFreq } = assessment;
  const flagged = channels.filter((channel) => channel.flags.length > 0).length;
  const mains = lineFreq ? `mains at ${lineFreq} Hz` : "no mains found";
  printLines(
    flags.json
      ? JSON.stringify(assessment, null, 2).split("\n")
      : [
          `${verdict}: ${flagged} of ${channels.length} channels flagged, ${mains}`,
          ...findings.map(({ code, message }) => `- ${message} [${code}]`),
        ],
  );
  printWarnings(warnings.filter(({ message }) => !findings.some((each) => each.message === message)));
  if (verdict === "unusable") process.exitCode = UNUSABLE;
}

export function addCheck(program: Command): void {
  const command = program
    .command("check")
    .description("say whether a recording is ok, doubtful or unusable (exit code 3), and why")
    .argument("<file>", "the recording")
    .option("--json", "print the assessment as JSON")
    .option("--no-reject-by-annotation", "judge the stretches that are marked as BAD too")
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .action(run);
  addReadingFlags(command);
}
