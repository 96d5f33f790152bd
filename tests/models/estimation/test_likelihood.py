import numpy as np
import pytest

from mainshare_models.estimation.likelihood import maximise
from mainshare_schemas.errors import ModelError


def test_a_fit_that_finds_no_maximum_says_so():
    with pytest.raises(ModelError, match="did not converge"):
        maximise(
            lambda x: (float(-((x[0] - 1) ** 2) + 9 * x[1] ** 2), np.array([-2 * (x[0] - 1), 18 * x[1]])),
            np.zeros(2),
            100,
        )
