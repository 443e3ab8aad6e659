import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import mutated, rating_frame

import adacf
from adacf.cli.output import describe
from adacf.models import packing, storage

RELEASED = Path(__file__).with_name("released")


@pytest.fixture
def saved(tmp_path):
    adacf.AdaptiveCF().fit(rating_frame(20, 15)).save(tmp_path / "model.npz")
    return tmp_path / "model.npz"


@pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")
@pytest.mark.parametrize("name", ["v1-printed", "v1-released", "v1-bayesian", "v2-bayesian"])
def test_files_of_every_release_still_open(name):
    """The files were fitted on synthetic ratings. Never write them anew."""
    expected = json.loads((RELEASED / "predictions.json").read_text())[name]
    model = adacf.load(RELEASED / f"{name}.npz")
    assert_allclose(
        model.predict(["u0", "u5", "?", "u2"], ["i1", "i7", "i3", "?"]), expected, atol=1e-4
    )


@pytest.mark.parametrize("name", sorted(path.stem for path in RELEASED.glob("v*.json")))
def test_files_of_every_release_give_the_same_lists_also_when_saved_again(name, tmp_path):
    expected, history = (
        json.loads((RELEASED / f"{name}.json").read_text()),
        {"i1": 5, "i7": 1, "i3": 4},
    )
    adacf.load(RELEASED / f"{name}.npz").save(tmp_path / "again.npz")
    for model in map(adacf.load, (RELEASED / f"{name}.npz", tmp_path / "again.npz")):
        assert model.recommend("u0", 4).item.tolist() == expected["list"]
        assert model.recommend_new(history, 4).item.tolist() == expected["new_list"]
        if "new" in expected:
            assert_allclose(
                model.predict_new(history, ["i2", "i4", "i9"]), expected["new"], atol=1e-5
            )


def test_cut_or_altered_files(saved):
    whole = saved.read_bytes()
    at = whole.index(b"factors.npy") + 500
    flipped = whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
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
    def fail(file, *_, **__):
        file.write(b"half")
        raise OSError("the disk is full")

    before, model = saved.read_bytes(), adacf.load(saved)
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(OSError, match="full"):
        model.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("make", [adacf.AdaptiveCF, adacf.BayesianCF, adacf.RankingCF])
def test_a_mutated_file_works_or_is_refused(make, tmp_path):
    """Bytes are changed as a disk would, and members as a careless program would."""
    path, rng = tmp_path / "model.npz", np.random.default_rng(0)
    make().fit(rating_frame(20, 15).assign(time=lambda f: f.index)).save(path)
    whole, (header, arrays), refused = path.read_bytes(), storage.read_model(path), 0
    changes = [
        np.negative,
        np.transpose,
        np.ravel,
        lambda a: a * np.int16(1000),
        lambda a: a.astype(str),
    ]
    changes += [lambda a: a[None], lambda a: a.astype(np.complex64), lambda a: a.ravel()[:0]]
    for trial in range(300):
        if trial % 3 == 0:
            path.write_bytes(mutated(whole, rng))
        elif trial % 3 == 1:
            name, change = rng.choice(sorted(arrays)), rng.choice(changes)
            storage.write_model(path, header, arrays | {name: change(arrays[name])})
        else:
            value = [None, 7, "x", [], {}, [[1]], {"a": None}][rng.integers(7)]
            storage.write_model(path, header | {rng.choice(sorted(header)): value}, arrays)
        try:
            model = adacf.load(path)
        except ValueError as fault:
            refused += str(path) in str(fault)
        else:
            assert np.isfinite(model.recommend_many(n=20).score).all()
            assert describe(model)
    assert refused > 150


def test_a_member_that_declares_a_huge_shape_is_refused(saved):
    with zipfile.ZipFile(saved, "a") as archive, archive.open("more.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(ValueError, match="declares more values"):
        adacf.load(saved)


@pytest.mark.parametrize("name", ["v1-bayesian", "v2-ranking", "v3-ranking"])
def test_no_damage_to_the_directory_changes_an_answer(name, tmp_path):
    """It is the part that no CRC covers. Losing `times` there would leave a model that works."""
    whole, path = (RELEASED / f"{name}.npz").read_bytes(), tmp_path / "model.npz"
    expected, refused = storage.read_model(RELEASED / f"{name}.npz")[1], 0
    for at in range(whole.index(b"PK\1\2"), len(whole), 3):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :])
        try:
            arrays = storage.read_model(path)[1]
        except ValueError:
            refused += 1
        else:
            np.testing.assert_equal(arrays, expected)
    assert refused > 100


def test_a_member_that_was_changed_or_dropped_fails_the_checksum(saved):
    members = dict(np.load(saved))
    changed = members | {"factors": members["factors"] * 2}
    for given in (
        changed,
        *({n: a for n, a in members.items() if n != gone} for gone in ("ratings", "checksum")),
    ):
        np.savez(saved, **given)
        with pytest.raises(ValueError, match="checksum"):
            adacf.load(saved)


@pytest.mark.parametrize("seed", range(3))
def test_packing_loses_nothing_and_shrinks_what_was_rounded(seed):
    rng = np.random.default_rng(seed)
    table = (rng.normal(size=(500, 20)) * 10.0 ** rng.uniform(-35, 9, (500, 1))).astype("f4")
    arrays = {
        "raw": (table, 4),
        "8 bits": (packing.to_8_bits(table), 1),
        "16 bits": (packing.to_16_bits(table.ravel()), 2),
        "stars": (rng.integers(1, 6, 5000) * 1.0, 1),
        "half stars": (rng.integers(1, 11, 5000) / 2, 8),
        "indices": (np.arange(65536), 2),
        "more indices": (np.arange(65537), 4),
        "huge": (np.arange(5000) + 2**40, 8),
    }
    members, forms = packing.packed({name: array for name, (array, _) in arrays.items()})
    for name, found in packing.unpacked(members, forms).items():
        np.testing.assert_array_equal(found, arrays[name][0], strict=True)
        assert members[name].itemsize == arrays[name][1]
    largest = np.abs(table).max(axis=1, keepdims=True)
    assert (np.abs(arrays["8 bits"][0] - table) <= 0.004 * largest + 1e-30).all()
    assert_allclose(arrays["16 bits"][0], table.ravel(), rtol=0.004, atol=1e-37)
