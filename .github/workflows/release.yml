# Cross-builds one tarball with the addon for six platforms, checks it, and leaves it as an artifact to publish.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  pack:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends libstdc++6-arm64-cross musl qemu-user wine wine64
      - run: npm run pack:all
      - run: npm run test:platforms -- --packed
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: build/cross/exg-native-*.tgz
          if-no-files-found: error

  # The same tarball on real systems, of which macOS has no emulator.
  load:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04-arm, windows-2022, macos-15-intel, macos-15]
        node: [20, 26]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v4
        with:
          name: tarball
      - run: npm init -y && npm install --ignore-scripts ./exg-native-*.tgz
      - run: npx exg preprocess node_modules/exg-native/examples/sample_raw.fif -o epochs.safetensors

  check:
    strategy:
      fail-fast: false
      matrix:
        command:
          - .ci/run
          - npm run test:native -- --sanitize address,undefined --fuzz 1000
          - npm run test:native -- --sanitize thread
          - npm run test:arm64
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: sudo apt-get update && sudo apt-get install -y ccache g++-aarch64-linux-gnu iproute2 qemu-user redis-server
      # GCC's sanitizers fail to start with more address randomisation than this.
      - run: sudo sysctl vm.mmap_rnd_bits=28
      # Without a network namespace the LSL tests would be skipped, which won't do for a release.
      - run: unshare -rn ip link set lo up
      - run: ${{ matrix.command }}

  # Every test, and the build, on each later LTS.
  nodes:
    strategy:
      fail-fast: false
      matrix:
        node: [22, 24, 26]
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - run: sudo apt-get update && sudo apt-get install -y iproute2 redis-server
      - run: unshare -rn ip link set lo up
      - run: python3 -m venv .deps/lsl && .deps/lsl/bin/python -m pip install pylsl==1.20.1
      - run: EXG_LSL_PYTHON="$PWD/.deps/lsl/bin/python" npm test
