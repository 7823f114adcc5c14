# A tag such as v0.4.0 makes a draft release with a wheel and an archive for each system.
name: Release
on:
  push:
    tags: ["v*"]
permissions:
  contents: read
jobs:
  extras:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: python packaging/notices.py
      - run: |
          cargo run --locked -- man man
          mkdir schemas
          cargo run --locked -- schema manifest > schemas/manifest.json
          cargo run --locked -- schema config > schemas/config.json
      - uses: actions/upload-artifact@v4
        with:
          name: extras
          path: |
            NOTICE-DEPENDENCIES.txt
            man
            schemas
  build:
    needs: extras
    strategy:
      matrix:
        include:
          - { os: ubuntu-latest, target: x86_64-unknown-linux-gnu, flags: --zig --compatibility manylinux2014 }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, flags: --zig --compatibility manylinux2014 }
          - { os: macos-latest, target: x86_64-apple-darwin }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
          - { os: windows-11-arm, target: aarch64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      TARGET: ${{ matrix.target }}
      AWS_LC_SYS_PREBUILT_NASM: 1
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: extras
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - uses: dtolnay/rust-toolchain@stable
        with:
          targets: ${{ matrix.target }}
      - run: pip install "maturin[zig]"
      - run: maturin build --release --target "$TARGET" --out dist ${{ matrix.flags }}
      - run: python packaging/archive.py "$TARGET" dist
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.target }}
          path: dist
  release:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: dist-*
          merge-multiple: true
      - run: sha256sum mdl* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --repo "$GITHUB_REPOSITORY" mdl* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
