// Sets up and runs the peers. Each driver takes WORKLOAD INPUT CHANNELS SFREQ RESULT, writes its result
// there as float64, and prints { version, variants: { label: seconds[] } }.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { summarize, type Timing } from "./timing";
import type { InputSpec, PeerName } from "./workload";

export const PEERS_DIR = join(__dirname, "../.peers");
const SOURCES = join(__dirname, "../peers");

type Argument = string | number;

export interface PeerRun {
  version: string;
  /** The fastest of the peer's ways to run the workload. */
  variant: string;
  timing: Timing;
  values: Float64Array;
}

export function run(command: string, args: Argument[], env: Record<string, string> = {}): string {
  return execFileSync(command, args.map(String), {
    encoding: "utf8",
    env: { ...process.env, ...env },
    // A peer prints the time of every call, and some make a hundred thousand a second.
    maxBuffer: 2 ** 28,
    stdio: ["ignore", "pipe", "inherit"],
  });
}

export function setUp(remedy: string, work: () => void): void {
  try {
    work();
  } catch (cause) {
    throw new Error(`${(cause as Error).message}\n${remedy}`, { cause });
  }
}

function python(): string {
  if (process.env.EXG_BENCH_PYTHON) return process.env.EXG_BENCH_PYTHON;
  const venv = join(PEERS_DIR, "venv");
  const interpreter = join(venv, "bin/python");
  const requirements = join(SOURCES, "python/requirements.txt");
  const stamp = join(venv, "installed.txt");
  const wanted = readFileSync(requirements, "utf8");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return interpreter;
  console.error("Installing the Python peers");
  setUp(
    "Install Python 3.11 or later with venv, or set EXG_BENCH_PYTHON to an interpreter that has the peers.",
    () => {
      run("python3", ["-m", "venv", venv]);
      run(interpreter, ["-m", "pip", "install", "--quiet", "-r", requirements]);
    },
  );
  writeFileSync(stamp, wanted);
  return interpreter;
}

export function runPython(script: string, args: Argument[]): string {
  return run(python(), [join(SOURCES, "python", script), ...args], { PYTHONDONTWRITEBYTECODE: "1" });
}

function buildRust(): void {
  const args = [
    "--manifest-path",
    join(SOURCES, "rust/Cargo.toml"),
    "--target-dir",
    join(PEERS_DIR, "target"),
  ];
  if (!existsSync(join(PEERS_DIR, "target"))) console.error("Building the Rust peers");
  setUp("Install Rust's cargo, or pass --skip exg.", () => {
    run("nice", ["cargo", "build", "--release", "--quiet", ...args], { RUSTFLAGS: "-C target-cpu=native" });
  });
}

interface Peer {
  label: string;
  /** Where the driver prints none. */
  version?: string;
  install(): void;
  drive(args: Argument[]): string;
}

/** `folder`, in peers/python, has a module for each of the peer's workloads. */
function pythonPeer(label: string, distribution: string, folder: string): Peer {
  return { label, install: python, drive: (args) => runPython("run.py", [distribution, folder, ...args]) };
}

function rustPeer(crate: string): Peer {
  const manifest = readFileSync(join(SOURCES, "rust/Cargo.toml"), "utf8");
  const version = new RegExp(`^${crate} = .*"=([^"]+)"`, "m").exec(manifest)?.[1];
  return {
    label: crate,
    version,
    install: buildRust,
    drive: (args) => run(join(PEERS_DIR, "target/release/exg-peer"), args),
  };
}

export const PEERS: Record<PeerName, Peer> = {
  mne: pythonPeer("MNE-Python", "mne", "workloads"),
  numpy: pythonPeer("NumPy", "numpy", "numpy_workloads"),
  ezmsg: pythonPeer("ezmsg-blackrock", "ezmsg-blackrock", "ezmsg_workloads"),
  wfdb: pythonPeer("wfdb", "wfdb", "wfdb_workloads"),
  exg: rustPeer("exg"),
  "exg-luna": rustPeer("exg-luna"),
  "exg-source": rustPeer("exg-source"),
};

export function runPeer(peer: PeerName, workload: string, path: string, input: InputSpec): PeerRun {
  mkdirSync(PEERS_DIR, { recursive: true });
  const result = join(PEERS_DIR, `result-${process.pid}.f64`);
  try {
    const printed: { version: string; variants: Record<string, number[]> } = JSON.parse(
      PEERS[peer].drive([workload, path, input.channels, input.sfreq, result]),
    );
    const [fastest] = Object.entries(printed.variants)
      .map(([variant, seconds]) => ({ variant, timing: summarize(seconds) }))
      .sort((a, b) => a.timing.median - b.timing.median);
    const bytes = readFileSync(result);
    const values = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
    return { version: PEERS[peer].version ?? printed.version, ...fastest, values };
  } finally {
    rmSync(result, { force: true });
  }
}
