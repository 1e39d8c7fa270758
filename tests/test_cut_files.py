"""No reader stops short in silence."""

import tarfile
from pathlib import Path

import pytest
from stored import CS16, SAMPLES, VALUES, as_npy, assert_same, read, wav, write_sigmf

pytestmark = pytest.mark.usefixtures("in_tmp")


@pytest.mark.parametrize("name", ["a.cs16", "a.wav", "a.npy", "a.sigmf-data", "b.sigmf"])
def test_a_cut_file_gives_its_whole_samples_and_a_warning(name, caplog):
    write_sigmf("a", CS16)
    with tarfile.open("b.sigmf", "w") as archive:
        archive.add("a.sigmf-meta")
        archive.add("a.sigmf-data")
    contents = {
        "a.wav": wav(),
        "a.npy": as_npy((VALUES * 32768).astype("<i2")),
        "b.sigmf": Path("b.sigmf").read_bytes(),
    }
    whole = contents.get(name, CS16)
    Path(name).write_bytes(whole[: whole.index(CS16) + 4 * 50_000 + 3])
    assert_same(read(name)[0], SAMPLES[:50_000])
    assert "cut" in caplog.text
