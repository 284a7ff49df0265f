name: check

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  # What a user does there. The tests themselves lean on POSIX signals and shell scripts.
  elsewhere:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-2025, macos-15]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --constraint ci/constraints.txt .
      - run: coldloop compare gas-cooler-insulation
      - run: coldloop run steady --controller examples/wary_fan.py:WaryFan
      - run: coldloop regress scenarios
