import type { FileBytes } from "../shared/file-bytes";
import type { Format, OpenContext, OpenedFile } from "../shared/format";
import { isSignalFile } from "./blocks";
import { isSimpleBinary, openSimpleBinary } from "./simple-binary";

const isZip = (head: Buffer): boolean => head.toString("latin1", 0, 4) === "PK\x03\x04";
const isInfoFile = (head: Buffer): boolean =>
  /<fileInfo\s[^<>]*egi\.com\/info_mff/.test(head.toString("latin1"));

async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const head = file.peek(0, Math.min(file.size, 4096));
  if (isSimpleBinary(head)) return openSimpleBinary(file, context);
  const zipped = isZip(head);
  const role = isSignalFile(head) ? "signal1.bin" : isInfoFile(head) ? "info.xml" : undefined;
  const { folderAround, folderInZip } = await import("./folder");
  const folder = zipped ? await folderInZip(file, context) : await folderAround(file, role, context);
  if (!role && !folder.names.includes("signal1.bin")) {
    throw context.unsupported(file, "it is neither EGI's simple binary nor a part of an MFF recording");
  }
  return (await import("./mff")).openMff(folder, context);
}

export const egi: Format = {
  name: "egi",
  extensions: [".raw", ".mff"],
  detect: (head) => isSimpleBinary(head) || isSignalFile(head) || isZip(head) || isInfoFile(head),
  open,
};
