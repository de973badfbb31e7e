import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["tests/**/*.test.ts"],
    // Processes, not threads: a crash in the addon then fails one file instead of ending the run.
    pool: "forks",
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
