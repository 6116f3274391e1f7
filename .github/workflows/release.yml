# NOT YET RUN: this workflow has only been checked with actionlint. It publishes nothing.
name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  RUST_VERSION: "1.95"

jobs:
  test:
    runs-on: ubuntu-24.04
    # Debian has Chromium as a package, with the SwiftShader that the kernel tests use.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add clippy rustfmt
      - run: bash .ci/run

  wheels:
    needs: test
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-14, windows-2022]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: "2_28"
          rust-toolchain: ${{ env.RUST_VERSION }}
      - name: Try the wheel
        shell: bash
        run: |
          pip install dist/*.whl
          xtalmatch transform assets/Fe_fcc.vasp assets/Fe_bcc.vasp
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl

  binaries:
    needs: test
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-14, windows-2022]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUST_VERSION" --profile minimal
      - run: cargo "+$RUST_VERSION" install --locked --path . --root dist
      - name: Try the binary, and add its completions
        run: |
          dist/bin/xtalmatch transform assets/Fe_fcc.vasp assets/Fe_bcc.vasp
          mkdir dist/completions
          for shell in bash zsh fish powershell; do
            dist/bin/xtalmatch completions "$shell" > "dist/completions/xtalmatch.$shell"
          done
          cp README.md LICENSE CITATION.cff dist
          tar -czf "xtalmatch-${{ matrix.os }}.tar.gz" -C dist bin completions README.md LICENSE CITATION.cff
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.os }}
          path: xtalmatch-*.tar.gz
