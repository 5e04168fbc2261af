# Builds and tries the packages of a release, and keeps them as artifacts. It publishes nothing.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  crates:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          # cargo-semver-checks builds the last release.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - run: rustup toolchain install
      - run: cargo install --locked cargo-deny
      - run: .ci/release licences docs crates semver sdist
      - uses: actions/upload-artifact@v4
        with:
          name: sources
          path: dist

  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      # Each package's LICENSE is a link.
      - run: git config --global core.symlinks true && git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - run: rustup toolchain install
      - name: Test the kernels as they ship
        run: cargo test --locked --release --test library
      - name: Build and try a manylinux wheel
        if: runner.os == 'Linux'
        run: .ci/release wheel
      - name: Build and try a wheel
        if: runner.os != 'Linux'
        run: |
          python -m pip install maturin
          maturin build --release --manifest-path crates/castiron-python/Cargo.toml --out dist
          python .ci/try_package.py dist/*.whl
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist
