"""One small good file of each format, for the fuzz bench to damage."""

import functools
import io
import json
import tarfile

import numpy as np
import soundfile

DATA = np.random.default_rng(0).normal(0, 0.1, (300, 2))
BESIDE = ("fuzz.sigmf-data",)  # these hold DATA, for the seeds that only describe samples


@functools.cache
def seeds() -> dict[str, bytes]:
    """Good files, by name. The metadata describes fuzz.sigmf-data."""
    files = {}
    for container, subtype in (("WAV", "PCM_24"), ("WAVEX", "FLOAT"), ("RF64", "PCM_U8")):
        soundfile.write(buffer := io.BytesIO(), DATA, 48000, subtype, format=container)
        files[f"{container}.wav"] = buffer.getvalue()
    np.save(buffer := io.BytesIO(), DATA)
    files["fuzz.npy"] = buffer.getvalue()
    fields = {
        "datatype": "cf64_le",
        "sample_rate": 1e6,
        "num_channels": 1,
        "offset": 0,
        "trailing_bytes": 0,
        "dataset": "fuzz.sigmf-data",
    }
    captures = [
        {"core:sample_start": start, "core:header_bytes": 16, "core:frequency": 1e8}
        for start in (0, 9)
    ]
    meta = json.dumps(
        {"global": {f"core:{key}": value for key, value in fields.items()}, "captures": captures}
    )
    files["fuzz.sigmf-meta"] = meta.encode()
    for name, mode in (("fuzz.sigmf", "w"), ("fuzz.sigmf.xz", "w:xz")):
        with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=mode) as archive:  # type: ignore[call-overload]
            for member, contents in (
                ("fuzz.sigmf-meta", meta.encode()),
                ("fuzz.sigmf-data", DATA.tobytes()),
            ):
                info = tarfile.TarInfo(member)
                info.size = len(contents)
                archive.addfile(info, io.BytesIO(contents))
        files[name] = buffer.getvalue()
    return files
