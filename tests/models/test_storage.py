import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import rating_frame

import adacf
from adacf.models import storage

RELEASED = Path(__file__).with_name("released")


@pytest.fixture
def saved(tmp_path):
    adacf.AdaptiveCF().fit(rating_frame(20, 15)).save(tmp_path / "model.npz")
    return tmp_path / "model.npz"


@pytest.mark.filterwarnings("ignore::adacf.models.base.UnknownIdWarning")
@pytest.mark.parametrize("name", ["v1-printed", "v1-released", "v1-bayesian"])
def test_files_of_every_release_still_open(name):
    """The files were fitted on synthetic ratings. Never write them anew."""
    expected = json.loads((RELEASED / "predictions.json").read_text())[name]
    model = adacf.load(RELEASED / f"{name}.npz")
    assert_allclose(
        model.predict(["u0", "u5", "?", "u2"], ["i1", "i7", "i3", "?"]), expected, atol=1e-4
    )


def test_cut_or_altered_files(saved):
    whole = saved.read_bytes()
    flipped = whole[:3000] + bytes([whole[3000] ^ 1]) + whole[3001:]
    for content in whole[:5], whole[: len(whole) // 2], whole[:-10], flipped:
        saved.write_bytes(content)
        with pytest.raises(ValueError, match="damaged or cut short"):
            adacf.load(saved)


def test_foreign_files(saved):
    np.savez(saved, weights=np.array([print], dtype=object))
    for content in saved.read_bytes(), b"", b"user,item,rating":
        saved.write_bytes(content)
        with pytest.raises(ValueError, match="not an adacf model"):
            adacf.load(saved)


def test_newer_or_inconsistent_files(saved):
    header, arrays = storage.read_model(saved)
    storage.write_model(saved, header | {"version": storage.VERSION + 1}, arrays)
    with pytest.raises(ValueError, match="newer adacf"):
        adacf.load(saved)
    for name in arrays:
        storage.write_model(saved, header, arrays | {name: arrays[name][:-1]})
        with pytest.raises(ValueError, match="do not fit"):
            adacf.load(saved)


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def fail(file, **_):
        file.write(b"half")
        raise OSError("the disk is full")

    before, model = saved.read_bytes(), adacf.load(saved)
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(OSError, match="full"):
        model.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
