import gc
import resource

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from adacf.arrays import write_array, write_arrays
from adacf.files import describe_fault

VALUES = np.arange(50_000.0).reshape(100, -1).T


def test_numpy_reads_what_was_written(tmp_path):
    write_array(tmp_path / "one", VALUES)
    write_arrays(tmp_path / "several", {"file": VALUES, "kind": "counts", "shape": (2, 3)})
    assert_array_equal(np.load(tmp_path / "one"), VALUES)
    with np.load(tmp_path / "several") as stored:
        assert_array_equal(stored["file"], VALUES)
        assert (str(stored["kind"]), stored["shape"].tolist()) == ("counts", [2, 3])


@pytest.mark.filterwarnings("error")  # which a fault in a destructor is too
@pytest.mark.parametrize(
    ("write", "content"), [(write_array, VALUES), (write_arrays, {"values": VALUES})]
)
def test_without_room_the_old_file_stays_and_one_line_names_it(tmp_path, write, content):
    path, usual = tmp_path / "out", resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_text("old")
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, usual[1]))
    try:
        with pytest.raises(OSError, match="too large") as caught:
            write(path, content)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert describe_fault(caught.value) == f"{path}: File too large"
    del caught
    gc.collect()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
