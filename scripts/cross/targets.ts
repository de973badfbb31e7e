/** A platform that the tarball holds an addon for. */
export interface Target {
  name: string;
  platform: "linux" | "win32" | "darwin";
  arch: "x64" | "arm64";
  libc?: "glibc" | "musl";
  /** zig's name for it, with the oldest system that the addon is to load on. */
  triple: string;
}

export const OLDEST_GLIBC = "2.28";

export const TARGETS: readonly Target[] = [
  {
    name: "linux-x64",
    platform: "linux",
    arch: "x64",
    libc: "glibc",
    triple: `x86_64-linux-gnu.${OLDEST_GLIBC}`,
  },
  { name: "win32-x64", platform: "win32", arch: "x64", triple: "x86_64-windows-gnu" },
  {
    name: "linux-arm64",
    platform: "linux",
    arch: "arm64",
    libc: "glibc",
    triple: `aarch64-linux-gnu.${OLDEST_GLIBC}`,
  },
  { name: "linux-x64-musl", platform: "linux", arch: "x64", libc: "musl", triple: "x86_64-linux-musl" },
  { name: "darwin-arm64", platform: "darwin", arch: "arm64", triple: "aarch64-macos.11.0" },
  { name: "darwin-x64", platform: "darwin", arch: "x64", triple: "x86_64-macos.11.0" },
];

/** The targets with these names, or all of them if there is none. */
export function targetsNamed(names: readonly string[]): readonly Target[] {
  if (names.length === 0) return TARGETS;
  return names.map((name) => {
    const target = TARGETS.find((each) => each.name === name);
    if (target) return target;
    throw new Error(`Expected one of ${TARGETS.map((each) => each.name).join(", ")}; got "${name}".`);
  });
}

/** Where node-gyp-build looks for a target's addon, from the package's root. It reads the C library from the name. */
export function prebuildPath({ platform, arch, libc }: Target): string {
  return `prebuilds/${platform}-${arch}/exg-native${libc ? `.${libc}` : ""}.node`;
}
