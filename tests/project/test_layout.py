"""Dependencies point one way, and only the tests of single units see private code."""

import ast
import re
from pathlib import Path

from support.helpers import ROOT
from support.modulations import MODULATIONS

DSP = ROOT / "lib/dsp"
# Each folder may include only those before it, so there is no cycle.
DSP_FOLDERS = [
    "core",
    "costas",
    "circuit",
    "costas/fast",
    "carrier",
    "receiver/equaliser",
    "receiver/types",
    "receiver/frontend",
    "receiver/estimate",
    "receiver/interference",
    "receiver/acquire",
    "receiver/demod",
    "receiver/output",
    "receiver",
]
PACKAGE = ROOT / "python/costasqpsk"
PACKAGE_USES = {
    "_core": {"_native"},
    "_chain": {"_native", "_core"},
    "_simulation": {"_core"},
    "_sources": {"_native", "_core"},
    "_identify": {"_native", "_core"},
    "_reception": {"_native", "_core", "_chain", "_sources", "_identify"},
    "_outputs": {"_native", "_core", "_sources", "_reception"},
    "_views": {"_core", "_chain", "_reception"},
    "_functions": {"_core", "_chain", "_sources", "_reception", "_views"},
    "_auto": {"_native", "_core", "_chain", "_sources", "_identify", "_reception", "_views"},
    "analysis": {"_native", "_core", "_simulation"},
    "_cli": {
        "_native",
        "_core",
        "_chain",
        "_simulation",
        "_sources",
        "_reception",
        "_outputs",
        "_views",
        "_functions",
        "analysis",
    },
}


def imported(path):
    """What a module takes from the top of the package."""
    place = path.relative_to(PACKAGE).parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == len(place):
            yield from [node.module.split(".")[0]] if node.module else (n.name for n in node.names)


def test_each_folder_of_the_package_imports_only_those_below_it():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == PACKAGE_USES.keys()
    for folder, allowed in PACKAGE_USES.items():
        used = {name for path in (PACKAGE / folder).rglob("*.py") for name in imported(path)}
        assert used - {folder} == allowed, folder


def test_no_code_asks_which_modulation_it_has():
    names = "|".join(MODULATIONS)
    asks = re.compile(rf"""(==|!=|\bin \(?|startswith\() ?["']({names}|qam)["']""")
    sources = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.cc"), *(ROOT / "lib").rglob("*.[ch]*")]
    assert asks.search('modulation == "oqpsk"')
    assert [path for path in sources if asks.search(path.read_text())] == []


def test_each_folder_of_the_signal_processing_includes_only_those_below_it():
    sources = list(DSP.rglob("*.[ch]*"))
    assert {str(path.parent.relative_to(DSP)) for path in sources} == set(DSP_FOLDERS)
    for path in sources:
        text, own = path.read_text(), DSP_FOLDERS.index(str(path.parent.relative_to(DSP)))
        assert not re.search(r"#include <(gnuradio|pmt|dsp)", text), path
        for name in re.findall(r'#include "(.*/.*)"', text):
            assert name.removeprefix("dsp/").rpartition("/")[0] in DSP_FOLDERS[:own], (path, name)


# A private module by its whole name, a private name imported from the package, or the benchmarks'
# way into a channel. The command's entry point is __main__, which is public.
PRIVATE = re.compile(
    r"costasqpsk[\w.]*(\._[a-z]| import (\([^)]*|.*)\b_[a-z])|bench(\.| import .*)\b(told|fuzz)\b"
    r"|(from|import) units\b"
)


def test_only_the_tests_of_units_use_private_modules():
    for private in ("import costasqpsk._cli", "from costasqpsk.analysis import (\n_paper)"):
        assert PRIVATE.search(private)
    tests = {ROOT / "conftest.py", *PACKAGE.glob("qa_*.py"), *(ROOT / "tests").rglob("*.py")}
    tests -= {*(ROOT / "tests/units").rglob("*.py"), Path(__file__)}
    assert [path for path in tests if PRIVATE.search(path.read_text())] == []
