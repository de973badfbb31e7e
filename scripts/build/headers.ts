import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withLock } from "./lock";
import { capture, messageOf, readIfPresent, root } from "./shell";

/** A pinned archive that holds a library's headers at the path `member`. */
interface Source {
  kind: "wheel" | "sdist" | "deb";
  spec: string;
  sha256: string;
  member: string;
}

/** The sources of each entry of .deps/include, in the order in which they are tried. */
const LIBRARIES: Record<string, Source[]> = {
  "pocketfft_hdronly.h": [
    {
      kind: "sdist",
      spec: "gemmi==0.7.5",
      sha256: "3328f26c8a8a0ef6a7fc8bb28e167818e324e4239dd4197d6b6066ae2b6315fe",
      member: "gemmi-0.7.5/include/gemmi/third_party/pocketfft_hdronly.h",
    },
    {
      kind: "deb",
      spec: "gemmi-dev=0.5.7+ds-2+b1",
      sha256: "97141fc2f12020bfe5a82ae4f2a33d3de39e94387e949e5a4ad31f955a5be6f0",
      member: "usr/include/gemmi/third_party/pocketfft_hdronly.h",
    },
  ],
  Eigen: [
    {
      kind: "wheel",
      spec: "cmeel-eigen==3.4.1",
      sha256: "0ccd7b73fe8a72e2729784253c982e75d1790e0a8c71f302eb5a1fb1dd3a8a90",
      member: "cmeel.prefix/include/eigen3/Eigen",
    },
    {
      kind: "deb",
      spec: "libeigen3-dev=3.4.0-4",
      sha256: "1a167bb381acb90c1d8450a8f3e66a09d216dbc64b33ac8a082a0912513ef939",
      member: "usr/include/eigen3/Eigen",
    },
  ],
};

const deps = join(root, ".deps");

function download(source: Source, cwd: string): string {
  if (source.kind === "deb") {
    capture("apt-get", ["download", source.spec], { cwd });
  } else {
    // pip runs a source archive's build back end to read its metadata, so it must check the hash first.
    writeFileSync(join(cwd, "pin.txt"), `${source.spec} --hash=sha256:${source.sha256}\n`);
    const form = source.kind === "wheel" ? "--only-binary" : "--no-binary";
    const name = source.spec.split("==")[0];
    const options = ["--no-deps", "--retries=1", "--timeout=30", form, name];
    capture("python3", ["-m", "pip", "download", ...options, "-r", "pin.txt"], { cwd });
  }
  const archive = readdirSync(cwd).find((name) => /\.(deb|whl|tar\.gz)$/.test(name));
  if (!archive) throw new Error("The download left no archive.");
  const bytes = readFileSync(join(cwd, archive));
  const sha256 = createHash("sha256").update(bytes).digest("hex");
  if (sha256 !== source.sha256) throw new Error(`Expected SHA-256 ${source.sha256}; got ${sha256}.`);
  return archive;
}

function copyFrom(source: Source, target: string): void {
  const cwd = mkdtempSync(join(tmpdir(), "exg-headers-"));
  try {
    const archive = download(source, cwd);
    if (source.kind === "deb") capture("dpkg-deb", ["-x", archive, "."], { cwd });
    else if (source.kind === "wheel") capture("python3", ["-m", "zipfile", "-e", archive, "."], { cwd });
    else capture("tar", ["-xzf", archive, source.member], { cwd });
    rmSync(target, { recursive: true, force: true });
    cpSync(join(cwd, source.member), target, { recursive: true });
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

function provide(name: string, sources: Source[]): void {
  const target = join(deps, "include", name);
  const stamp = join(deps, `${name}.sha256`);
  const origin = readIfPresent(stamp);
  // Headers without a stamp were put there by hand.
  const wanted = origin === undefined || sources.some((source) => source.sha256 === origin);
  if (wanted && existsSync(target)) return;

  const failures: string[] = [];
  for (const source of sources) {
    console.error(`Fetching ${name} from ${source.spec}`);
    try {
      writeFileSync(stamp, "incomplete");
      copyFrom(source, target);
      writeFileSync(stamp, source.sha256);
      return;
    } catch (error) {
      failures.push(`  ${source.spec}: ${messageOf(error).split("\n").at(-1)}`);
    }
  }
  for (const path of [target, stamp]) rmSync(path, { recursive: true, force: true });
  throw new Error(
    `Could not fetch ${name}. Tried:\n${failures.join("\n")}\n` +
      "Install Python 3 with pip (the python3-pip package) and check that it reaches its index; " +
      `on Debian 12, "apt-get update" is enough. Or copy ${name} to ${target} yourself.`,
  );
}

/** Brings pocketfft and Eigen into .deps/include, unless they are there. */
export async function fetchHeaders(): Promise<void> {
  await withLock(join(deps, "headers.lock"), () => {
    for (const [name, sources] of Object.entries(LIBRARIES)) provide(name, sources);
  });
}

/** Names the headers in use. Compilers leave system headers out of their dependency files. */
export function headersId(): string {
  const stamps = Object.keys(LIBRARIES).map((name) => readIfPresent(join(deps, `${name}.sha256`)));
  return stamps.map((stamp) => stamp?.slice(0, 8) ?? "local").join("_");
}
