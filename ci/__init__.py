"""The project's own nightly checks and benchmarks. They are not installed."""

import os

# Every core has a run of its own, and the diagnosis's small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
