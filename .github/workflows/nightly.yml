name: nightly

on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  nightly:
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    strategy:
      fail-fast: false
      matrix:
        exporter: [embedded, openmodelica]
    env:
      COLDLOOP_EXPORTER: ${{ matrix.exporter }}
      PIP_CONSTRAINT: ${{ github.workspace }}/ci/constraints.txt
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: matrix.exporter == 'openmodelica'
        uses: OpenModelica/setup-openmodelica@v1.0
        with:
          version: stable
          packages: omc
      - run: sudo apt-get update -qq && sudo apt-get install -qq -y --no-install-recommends wine wine64
      - run: ci/nightly results/nightly
      - name: Summarize
        if: always()
        run: |
          for summary in results/nightly/*/summary.md; do cat "$summary"; echo; done >> "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: reports-${{ matrix.exporter }}
          path: results/nightly
          retention-days: 30
