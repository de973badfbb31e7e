# The shipped binary. Build it with "npm run build:native", which first writes the sources and flags
# to build/plan.gypi (see scripts/build/plan.ts).
{
  "includes": ["build/plan.gypi"],
  "variables": {
    # Relative to build/, where make runs.
    "shared_flags": [
      "<@(common_flags)",
      "-isystem../.deps/include",
      "-isystem../node_modules/node-addon-api",
    ],
  },
  "target_defaults": {
    "include_dirs": ["native"],
    "cflags!": ["-fno-exceptions", "-fno-omit-frame-pointer"],
    "cflags_cc!": ["-fno-exceptions", "-fno-rtti", "-std=gnu++20"],
    "cflags_cc": ["<@(shared_flags)"],
    "xcode_settings": {
      "GCC_ENABLE_CPP_EXCEPTIONS": "YES",
      "GCC_ENABLE_CPP_RTTI": "YES",
      "MACOSX_DEPLOYMENT_TARGET": "11.0",
      "OTHER_CPLUSPLUSFLAGS": ["<@(shared_flags)"],
    },
  },
  "targets": [
    {
      "target_name": "exg_native",
      "sources": ["<@(binding_sources)", "<@(runtime_sources)"],
      "cflags_cc": ["<@(binding_flags)", "<@(runtime_flags)"],
      "xcode_settings": {
        "OTHER_CPLUSPLUSFLAGS": ["<@(binding_flags)", "<@(runtime_flags)"],
        "OTHER_LDFLAGS": ["-Wl,-all_load"],
      },
      # The linker keeps the first copy of an inline function, so narrower sets come first.
      "dependencies": ["kernels_baseline"],
      "conditions": [
        ["target_arch=='x64'", {"dependencies": ["kernels_avx2", "kernels_avx512"]}],
        ["OS=='linux'", {
          # nodelete: pool threads outlive a worker that loaded the addon.
          "ldflags": ["-Wl,-z,nodelete", "-Wl,--whole-archive"],
          "libraries": ["-Wl,--no-whole-archive", "-ldl"],
        }],
      ],
    },
    {
      "target_name": "kernels_baseline",
      "type": "static_library",
      "sources": ["<@(kernel_sources)"],
      "cflags_cc": ["<@(baseline_flags)"],
      "xcode_settings": {"OTHER_CPLUSPLUSFLAGS": ["<@(baseline_flags)"]},
    },
  ],
  "conditions": [
    ["target_arch=='x64'", {
      "targets": [
        {
          "target_name": "kernels_avx2",
          "type": "static_library",
          "sources": ["<@(kernel_sources)"],
          "cflags_cc": ["<@(avx2_flags)"],
          "xcode_settings": {"OTHER_CPLUSPLUSFLAGS": ["<@(avx2_flags)"]},
        },
        {
          "target_name": "kernels_avx512",
          "type": "static_library",
          "sources": ["<@(wide_sources)"],
          "cflags_cc": ["<@(avx512_flags)"],
          "xcode_settings": {"OTHER_CPLUSPLUSFLAGS": ["<@(avx512_flags)"]},
        },
      ],
    }],
  ],
}
