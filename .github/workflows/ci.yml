name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages, and the tests attach to their own processes.
    container:
      image: rust:bookworm
      options: --cap-add SYS_PTRACE --security-opt seccomp=unconfined
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          path: ogo
      # The outside test data, laid out as CONTRIBUTING.md describes.
      - uses: actions/checkout@v4
        if: vars.SHARED_REPOSITORY != ''
        with:
          repository: ${{ vars.SHARED_REPOSITORY }}
          path: shared
      - run: rustup component add clippy rustfmt
      - run: ogo/.ci/run

  # A program that was written against the last release must go on compiling.
  api:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: cargo install --locked cargo-semver-checks
      - run: cargo semver-checks --package ogo-agent --package ogo-query --baseline-rev 34193ac --release-type minor
