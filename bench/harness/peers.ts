// Sets up and runs the peers. Each driver takes WORKLOAD INPUT CHANNELS SFREQ RESULT, and prints "ready". It
// answers each line "WARM TIMED" with { version, variants: { label: seconds[] } }, and when its input ends,
// writes its result as float64.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { summarize, type Timing, type Turn } from "./timing";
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

const PYTHON_ENV = { PYTHONDONTWRITEBYTECODE: "1" };

export function runPython(script: string, args: Argument[]): string {
  return run(python(), [join(SOURCES, "python", script), ...args], PYTHON_ENV);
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
  /** The driver's command, and its first arguments. */
  driver(): string[];
}

/** `folder`, in peers/python, has a module for each of the peer's workloads. */
function pythonPeer(label: string, distribution: string, folder: string): Peer {
  return {
    label,
    install: python,
    driver: () => [python(), join(SOURCES, "python/run.py"), distribution, folder],
  };
}

function rustPeer(crate: string): Peer {
  const manifest = readFileSync(join(SOURCES, "rust/Cargo.toml"), "utf8");
  const version = new RegExp(`^${crate} = .*"=([^"]+)"`, "m").exec(manifest)?.[1];
  return {
    label: crate,
    version,
    install: buildRust,
    driver: () => [join(PEERS_DIR, "target/release/exg-peer")],
  };
}

export const PEERS: Record<PeerName, Peer> = {
  mne: pythonPeer("MNE-Python", "mne", "workloads"),
  numpy: pythonPeer("NumPy", "numpy", "numpy_workloads"),
  scipy: pythonPeer("SciPy", "scipy", "scipy_workloads"),
  ezmsg: pythonPeer("ezmsg-blackrock", "ezmsg-blackrock", "ezmsg_workloads"),
  wfdb: pythonPeer("wfdb", "wfdb", "wfdb_workloads"),
  pyxdf: pythonPeer("pyxdf", "pyxdf", "pyxdf_workloads"),
  pyprep: pythonPeer("pyprep", "pyprep", "pyprep_workloads"),
  meegkit: pythonPeer("meegkit", "meegkit", "meegkit_workloads"),
  antropy: pythonPeer("AntroPy", "antropy", "antropy_workloads"),
  "mne-connectivity": pythonPeer("mne-connectivity", "mne-connectivity", "mne_connectivity_workloads"),
  pyriemann: pythonPeer("pyRiemann", "pyriemann", "pyriemann_workloads"),
  yasa: pythonPeer("YASA", "yasa", "yasa_workloads"),
  exg: rustPeer("exg"),
  "exg-luna": rustPeer("exg-luna"),
  "exg-source": rustPeer("exg-source"),
};

export interface RunningPeer {
  takeTurn(turn: Turn): Promise<void>;
  finish(): Promise<PeerRun>;
}

/** Resolves once the peer has loaded its input and is idle.  */
export async function startPeer(
  peer: PeerName,
  workload: string,
  path: string,
  input: InputSpec,
): Promise<RunningPeer> {
  mkdirSync(PEERS_DIR, { recursive: true });
  const result = join(PEERS_DIR, `result-${process.pid}.f64`);
  const [command, ...args] = [
    ...PEERS[peer].driver(),
    workload,
    path,
    input.channels,
    input.sfreq,
    result,
  ].map(String);
  const child = spawn(command, args, {
    env: { ...process.env, ...PYTHON_ENV },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exit = once(child, "exit");
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const failure = (): Error => new Error(`${PEERS[peer].label} failed on ${workload}.`);
  const nextLine = async (): Promise<string> => {
    const { value } = await Promise.race([lines.next(), exit.then(() => ({ value: undefined }))]);
    if (value === undefined) throw failure();
    return value;
  };
  await nextLine();
  const seconds = new Map<string, number[]>();
  let version = "";
  return {
    async takeTurn({ warm, timed }: Turn): Promise<void> {
      child.stdin.write(`${warm} ${timed}\n`);
      const printed: { version: string; variants: Record<string, number[]> } = JSON.parse(await nextLine());
      version = PEERS[peer].version ?? printed.version;
      for (const [variant, more] of Object.entries(printed.variants))
        seconds.set(variant, more.concat(seconds.get(variant) ?? []));
    },
    async finish(): Promise<PeerRun> {
      child.stdin.end();
      try {
        if ((await exit)[0] !== 0) throw failure();
        const [fastest] = [...seconds]
          .map(([variant, all]) => ({ variant, timing: summarize(all) }))
          .sort((a, b) => a.timing.median - b.timing.median);
        const bytes = readFileSync(result);
        return {
          version,
          ...fastest,
          values: new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8),
        };
      } finally {
        rmSync(result, { force: true });
      }
    },
  };
}
