import { type Command, InvalidArgumentError, Option } from "commander";
import { type AnonymizeOptions, anonymize } from "../index";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags extends Pick<AnonymizeOptions, "daysBack" | "annotations" | "encoding"> {
  json?: boolean;
}

function days(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a whole number, 0 or more.");
}

async function run(input: string, output: string, { json, ...options }: Flags): Promise<void> {
  const result = await runInterruptibly("anonymize", (call) =>
    anonymize(input, output, { ...options, ...call }),
  );
  const { files, removed, kept, labels, warnings } = result;
  printWarnings(warnings);
  if (json) return printLines([JSON.stringify(result)]);
  printLines([
    `Wrote ${files.join(", ")}`,
    `Removed: ${removed.join(", ") || "nothing"}`,
    `Labels kept: ${labels.join(", ") || "none"}`,
    kept.length > 0 ? "Annotation texts kept, to be checked:" : "No annotation texts were kept.",
    ...kept.map((text) => `  ${text}`),
  ]);
}

export function addAnonymize(program: Command): void {
  program
    .command("anonymize")
    .description("copy a recording without its names, ids and dates")
    .argument("<input>", "an EDF, BDF, GDF, FIF, BrainVision or XDF file")
    .argument("<output>", "the file to write, in the same format")
    .option("--days-back <days>", "move the date back by so many days (default: remove it)", days)
    .addOption(
      new Option("--annotations <mode>", "what becomes of annotations (default: keep)").choices([
        "keep",
        "drop",
      ]),
    )
    .option("--encoding <name>", "the encoding of BrainVision's text, such as windows-1251")
    .option("--json", "print the result as JSON")
    .action(run);
}
