import numpy as np
import pytest


@pytest.fixture
def measured():
    """The largest of some differences, NaN if any is. `pytest -rP` shows each figure."""

    def largest(label, differences):
        worst = np.abs(np.asarray(differences)).max()
        print(f"{label}: {worst:.2g}")
        return worst

    return largest
