"""Ogg, MP3, FLAC and the other formats that need a decoder."""

from pathlib import Path

import pytest
import soundfile
from stored import VALUES, read

pytestmark = pytest.mark.usefixtures("in_tmp")


@pytest.mark.parametrize("name", ["a.flac", "a.ogg"])
def test_cut_audio_gives_its_start_and_a_warning(name, caplog):
    soundfile.write(name, VALUES[:, 0], 48000)
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 3 // 4])
    assert 0.4 * len(VALUES) < len(read(name)[0]) < 0.8 * len(VALUES)
    assert "cut" in caplog.text
