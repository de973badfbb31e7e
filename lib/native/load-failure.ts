// Says why the addon did not load, and what to do about it.

import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { ExgError } from "../model/errors";

const ELF64_LITTLE_ENDIAN = "\x7fELF\x02\x01";
const ELF_HEADER_BYTES = 64;
const BUILD = "install exg-native from its git repository, which builds the addon for this machine";

/** Linux maps a library without checking its length, so loading a truncated one ends the process with SIGBUS. */
export function checkWhole(binary: string): void {
  const header = Buffer.alloc(ELF_HEADER_BYTES);
  const descriptor = openSync(binary, "r");
  try {
    readSync(descriptor, header, 0, header.length, 0);
    if (header.toString("latin1", 0, ELF64_LITTLE_ENDIAN.length) !== ELF64_LITTLE_ENDIAN) return;
    // The section headers come last: e_shoff + e_shentsize × e_shnum.
    const end = Number(header.readBigUInt64LE(40)) + header.readUInt16LE(58) * header.readUInt16LE(60);
    const { size } = fstatSync(descriptor);
    if (size < end) throw new Error(`It is truncated: expected ${end} bytes; got ${size}.`);
  } finally {
    closeSync(descriptor);
  }
}

function adviceFor(reason: string, code: unknown, binary: string | undefined): string {
  if (code === "ERR_DLOPEN_DISABLED")
    return "Start Node without --no-addons, and with --allow-addons if it runs under --permission.";
  if (code === "ERR_ACCESS_DENIED" || code === "EACCES") return "Let this process read the package's folder.";
  if (binary === undefined) {
    if (code === "MODULE_NOT_FOUND")
      return "Its dependency node-gyp-build is missing. Run npm install, and deploy the dependencies too.";
    return (
      "If the files were traced or copied on another kind of machine, deploy the package's whole prebuilds/ folder. " +
      `If that has none for this platform, ${BUILD}.`
    );
  }
  if (/version .(GLIBC|GLIBCXX|CXXABI)_[\d.]+. not found/.test(reason))
    return `This system's C or C++ library is older than the addon needs. Use a newer system image, or ${BUILD}.`;
  if (/ld-linux|ld-musl|libc\.musl|Error relocating|libc\.so/.test(reason))
    return `The addon was built for another C library (glibc or musl). Install the package on the system that runs it, or ${BUILD}.`;
  if (/failed to map segment/.test(reason))
    return "Move the package to a file system that is not mounted noexec, and check the process's memory limit.";
  return (
    "The file is damaged, or was built for another platform. Delete node_modules/exg-native and install it again " +
    `on the system that runs it, or ${BUILD}.`
  );
}

/** `binary` is the file that was tried, if one was found under `root`. */
export function loadFailure(cause: unknown, root: string, binary: string | undefined): ExgError {
  const { message, code } = Object(cause) as NodeJS.ErrnoException;
  const [reason] = String(message ?? cause).split("\n");
  return new ExgError(
    "EXG_NATIVE",
    `The native addon for ${process.platform}-${process.arch} did not load. ` +
      `Tried ${binary ?? `build/ and prebuilds/ in ${root}`}: ${reason}\n${adviceFor(reason, code, binary)}`,
    { cause },
  );
}
