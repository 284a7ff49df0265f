"""Independent random streams."""

import numpy as np


def stream(seed: int, name: str) -> np.random.Generator:
    """The stream depends on the seed and the name alone, not on what else draws numbers."""
    return np.random.default_rng([seed, *name.encode()])
