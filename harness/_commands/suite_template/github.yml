# Holds your controller to the requirements, on every push and every night.
name: coldloop

on:
  push:
  pull_request:
  schedule:
    - cron: "23 2 * * *"

permissions:
  contents: read

env:
  SUBJECT: pack.py:Pack  # your controller: file.py:Class, FILE.fmu or FILE.modbus.toml
  SUITE: .  # the folder with scenarios/ and requirements.csv

jobs:
  requirements:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # coldloop is not on PyPI. Set the repository's variable COLDLOOP_SOURCE to the path of its
      # wheel, or to git+https://HOST/PATH.git@COMMIT. For a box over Modbus, add pymodbus here.
      - name: Install
        env:
          COLDLOOP_SOURCE: ${{ vars.COLDLOOP_SOURCE }}
        run: pip install "${COLDLOOP_SOURCE:?set this variable to a wheel or a git address}"
      - name: Test
        run: >-
          coldloop regress "$SUITE/scenarios" --subject "$SUBJECT"
          --requirements "$SUITE/requirements.csv" --strict --out reports
      - name: Summarize
        if: always() && hashFiles('reports/summary.md') != ''
        run: cat reports/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports
          path: reports
