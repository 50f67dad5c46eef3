"""What fuzzing has found stays mended. A target raises if a parser crashes, or if its results depend on the split."""

from pathlib import Path

import pytest
from fuzz.targets import TARGETS, seeds


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("found/*")), ids=lambda path: path.name[:24])
def test_an_input_that_once_failed(path):
    TARGETS[path.name.partition("-")[0]](path.read_bytes())


@pytest.mark.parametrize("name", TARGETS)
def test_the_starting_inputs(name):
    inputs = seeds(name)
    assert all(inputs)
    for data in inputs:
        TARGETS[name](data)
