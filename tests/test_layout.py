"""Dependencies point one way."""

import re

from helpers import ROOT

DSP = ROOT / "lib/dsp"
DSP_USES = {
    "core": set(),
    "detector": {"core"},
    "loop": {"core", "detector"},
    "circuit": {"core", "detector"},
    "receiver": {"core", "detector", "loop"},
}


def test_each_folder_of_the_signal_processing_includes_only_those_below_it():
    sources = list(DSP.rglob("*.[ch]*"))
    assert {str(path.parent.relative_to(DSP)) for path in sources} == DSP_USES.keys()
    for path in sources:
        text = path.read_text()
        assert not re.search(r"#include <(gnuradio|pmt|dsp)", text), path
        for name in re.findall(r'#include "(.*)"', text):
            folder = re.fullmatch(r"(?:dsp/(\w+)/)?[\w-]+\.h", name)
            assert folder, (path, name)
            assert folder[1] in DSP_USES[path.parent.name] or (path.parent / name).exists(), (
                path,
                name,
            )
