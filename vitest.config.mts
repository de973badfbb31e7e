import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    // Processes, not threads: a crash in the addon then fails one file instead of ending the run.
    pool: "forks",
    maxWorkers: "100%",
    setupFiles: ["tests/support/poison.ts"],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    projects: [
      { extends: true, test: { name: "best", include: ["tests/**/*.test.ts"] } },
      {
        extends: true,
        test: {
          name: "baseline",
          env: { EXG_ISA: "baseline" },
          // These are slow, and reach no kernel that the others miss.
          exclude: ["tests/pipeline/to-file.test.ts", "tests/stream/{dejitter,r-peaks}.test.ts"],
          include: [
            "tests/{steps,pipeline,stream,source}/**/*.test.ts",
            "tests/formats/{fif,edf,overview}*.test.ts",
            "tests/dsp.test.ts",
            "tests/released/{numbers,steps}.test.ts",
          ],
        },
      },
    ],
  },
});
