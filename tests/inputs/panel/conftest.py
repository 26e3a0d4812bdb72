import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def panel():
    """80 units in 20 states over 7 periods. The cohorts 3, 4 and 6 cut across the states."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        [(i, t, [0, 3, 4, 6][i % 4]) for i in range(80) for t in range(1, 8)], columns=["id", "t", "g"]
    )
    frame["x"] = rng.normal(size=len(frame))
    frame["w"] = 1 + frame.id % 3
    frame["state"] = frame.id // 4
    frame["d"] = ((frame.g > 0) & (frame.t >= frame.g)).astype(int)
    frame["y"] = 0.1 * frame.id + frame.x + 0.2 * frame.d * frame.g + rng.normal(size=len(frame))
    return frame
