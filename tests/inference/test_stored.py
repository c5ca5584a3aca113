"""What each released format version pickled still opens. A file holds objects, each with its public values."""

import pickle
from pathlib import Path

import pytest

from autosi_compile import Calibration, Result

FILES = sorted((Path(__file__).parents[1] / "stored").glob("*.pickle"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_opens_whole(file):
    for stored, values in pickle.loads(file.read_bytes()):
        found = stored.counts if isinstance(stored, Calibration) else stored.to_dict()
        assert {name: found[name] for name in values} == values
        assert not isinstance(stored, Result) or (stored.method, stored.spacing) == ("exact", None)
        assert "selective" in str(stored) and pickle.loads(pickle.dumps(stored)).__dict__ == stored.__dict__
        assert not isinstance(stored, Result) or "analysis.py" in stored.explain()
