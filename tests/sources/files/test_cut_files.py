"""No reader stops short in silence."""

import subprocess
import tarfile
from pathlib import Path

import pytest
from support.stored import CS16, SAMPLES, VALUES, as_npy, assert_same, chunk, read, wav, write_sigmf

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
    assert "50,000 samples" in caplog.text


def read_through_a_pipe(contents):
    Path("piped").write_bytes(contents)
    with subprocess.Popen(["cat", "piped"], stdout=subprocess.PIPE) as writer:
        return read(f"/dev/fd/{writer.stdout.fileno()}")[0]


def test_a_piped_wav_goes_on_past_a_size_that_is_too_small(caplog):
    assert_same(read_through_a_pipe(wav(4000)))
    assert "promises 4,000 bytes of samples and the file holds 280,004" in caplog.text


def test_a_piped_wav_leaves_out_the_chunks_after_its_samples(caplog):
    assert_same(read_through_a_pipe(wav(after=chunk(b"LIST", b"INFOx"))))
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("a.npy", 2 * as_npy(SAMPLES), "more data follows its first array"),
        ("a.wav", wav(after=chunk(b"data", CS16)), "a second recording follows at byte 280,048"),
        ("a.wav", wav(after=chunk(b"RIFF", wav()[8:])), "a second recording follows"),
    ],
    ids=["two arrays", "two data chunks", "two files"],
)
def test_what_follows_the_first_recording_is_reported(name, contents, cause, caplog):
    Path(name).write_bytes(contents)
    assert_same(read(name)[0])
    assert cause in caplog.text
    assert "70,001 samples" in caplog.text
