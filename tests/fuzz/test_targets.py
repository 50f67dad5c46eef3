"""The fuzz targets keep working. One raises if a parser crashes, or if its results depend on the split."""

from pathlib import Path

import pytest
from fuzz.targets import TARGETS, seeds


@pytest.mark.parametrize("name", TARGETS)
def test_the_starting_inputs_and_any_that_once_failed(name):
    inputs = [*seeds(name), *(path.read_bytes() for path in Path(__file__).parent.glob(f"found/{name}-*"))]
    assert all(inputs)
    for data in inputs:
        TARGETS[name](data)
