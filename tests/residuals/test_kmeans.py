from itertools import combinations, islice

import numpy as np
import pytest

from pyuima_robust.residuals.kmeans import clusterings


def scatter(parts):
    return sum(np.sum((part - part.mean()) ** 2) for part in parts)


@pytest.mark.parametrize("seed", range(30))
def test_no_other_cuts_do_better(seed):
    rng = np.random.default_rng(seed)
    values = np.abs(rng.standard_t(2, rng.integers(1, 13))).round(rng.integers(3))
    for count, labels in enumerate(islice(clusterings(values), 5), 1):
        cuts = combinations(range(1, len(values)), min(count, len(values)) - 1)
        least = min(scatter(np.split(np.sort(values), cut)) for cut in cuts)
        assert len(set(labels)) == min(count, len(set(values)))
        assert scatter(values[labels == k] for k in set(labels)) == pytest.approx(least, abs=1e-9)
