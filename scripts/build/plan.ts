import { join } from "node:path";
import { headersId } from "./headers";
import { filesUnder, hasCommand, root, writeIfChanged } from "./shell";

const FLAGS = [
  "-std=gnu++17",
  "-O3",
  "-fexceptions",
  "-fno-math-errno",
  "-ffp-contract=fast",
  "-fvisibility=hidden",
  "-Wall",
  "-Wextra",
  "-Wno-psabi",
];

// Each instruction set gets its own namespaces, or the linker would merge the libraries' templates.
function kernelFlags(isa: string): string[] {
  return [
    `-DEXG_ISA=${isa}`,
    `-DEigen=Eigen_${isa}`,
    `-Dpocketfft=pocketfft_${isa}`,
    "-DPOCKETFFT_NO_MULTITHREADING",
    "-DPOCKETFFT_CACHE_SIZE=0",
    "-DEIGEN_DONT_PARALLELIZE",
    "-DEIGEN_MPL2_ONLY",
    // Unused by the code: a changed command line is what makes other headers cause a rebuild.
    `-DEXG_HEADERS_${headersId()}`,
  ];
}

function sourcesIn(...folders: string[]): string[] {
  return folders.flatMap((folder) => filesUnder(join("native", folder), /\.cc$/));
}

/** What the jobs of native/wide are made of. */
function wideSources(): string[] {
  const kernels =
    "centred convolver fft fir ordered_fft polynomial polyphase rows scrambled_fft signal window_maps";
  const jobs = "chain file_jobs finish_jobs out_layout row_input row_jobs row_tasks stepwise_jobs";
  return [
    ...kernels.split(" ").map((name) => `native/kernels/${name}.cc`),
    ...jobs.split(" ").map((name) => `native/jobs/${name}.cc`),
    ...sourcesIn("kernels/resample", "wide"),
  ];
}

type PlanList =
  | `${"binding" | "runtime" | "kernel" | "wide" | "test"}_sources`
  | `${"common" | "binding" | "runtime" | "baseline" | "avx2" | "avx512"}_flags`;

/** The sources and flags for one kind of processor. */
export function planFor(arch: string): Record<PlanList, string[]> {
  return {
    binding_sources: sourcesIn("binding"),
    runtime_sources: sourcesIn("runtime"),
    kernel_sources: sourcesIn("kernels", "jobs"),
    wide_sources: wideSources(),
    test_sources: sourcesIn("tests"),
    common_flags: FLAGS,
    binding_flags: ["-DNAPI_VERSION=8", "-DNAPI_CPP_EXCEPTIONS", "-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
    runtime_flags: arch === "x64" ? ["-DEXG_HAS_AVX2"] : [],
    baseline_flags: kernelFlags("baseline"),
    avx2_flags: [...kernelFlags("avx2"), "-mavx2", "-mfma"],
    avx512_flags: [
      ...kernelFlags("avx512"),
      "-mfma",
      ...["f", "dq", "bw", "vl"].map((set) => `-mavx512${set}`),
    ],
  };
}

/** Writes the sources and flags that binding.gyp and CMakeLists.txt both read, and returns the text. */
export function writePlan(): string {
  const text = `${JSON.stringify({ variables: planFor(process.arch) }, null, 2)}\n`;
  writeIfChanged(join(root, "build/plan.gypi"), text);
  return text;
}

/** The environment that lets checkouts in different folders share ccache's objects; undefined without ccache. */
export function ccacheEnv(): NodeJS.ProcessEnv | undefined {
  if (!hasCommand("ccache")) return undefined;
  return { ...process.env, CCACHE_BASEDIR: root, CCACHE_NOHASHDIR: "1" };
}
