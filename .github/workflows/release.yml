# Makes one tarball with the addon for four platforms, and leaves it as an artifact to publish.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  prebuild:
    strategy:
      fail-fast: false
      matrix:
        # The addon needs the C library that it was built with or a later one, so Linux images are old.
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15-intel, macos-15]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y redis-server
      - if: runner.os == 'macOS'
        run: brew install redis
      - run: npm ci --ignore-scripts
      - run: npm test
      - run: npm run prepare
      - uses: actions/upload-artifact@v4
        with:
          name: prebuild-${{ matrix.os }}
          path: prebuilds
          if-no-files-found: error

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
      - run: sudo apt-get update && sudo apt-get install -y ccache g++-aarch64-linux-gnu qemu-user redis-server
      # GCC's sanitizers fail to start with more address randomisation than this.
      - run: sudo sysctl vm.mmap_rnd_bits=28
      - run: ${{ matrix.command }}

  pack:
    needs: [prebuild, check]
    # Packing builds this platform's addon again, so the image is the same as above.
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/download-artifact@v4
        with:
          pattern: prebuild-*
          path: prebuilds
          merge-multiple: true
      - run: npm ci --ignore-scripts
      - run: npm pack
      - run: test "$(tar -tzf exg-native-*.tgz | grep -c '\.node$')" = 4
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: exg-native-*.tgz
