"""A few of the planted faults; tests/faults/run.py plants them all."""

import pytest
from faults.run import FAULTS, Fault, failing_rows


def test_every_fault_still_fits_the_source():
    assert len(FAULTS) >= 30 and all(fault.source() for fault in FAULTS.values())
    with pytest.raises(LookupError, match="0 times"):
        Fault("model/_model.py", "no such line", "").source()


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("H-off-by-1e-9", "unlike.maps"),
        ("sampler-hubs-off-by-one", "unlike.degrees"),
    ],
)
def test_a_planted_fault_fails_its_check(name, row, tmp_path):
    assert failing_rows(FAULTS[name], tmp_path) == [row]
