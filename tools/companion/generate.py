"""Writes the block files in grc/ that list modulations, from the templates beside this file.

./dev format runs it, and a test fails while the files are stale.
"""

import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

from gnuradio.costasqpsk import _native
from gnuradio.costasqpsk._core.loops import BLOCKS

HERE = Path(__file__).parent
GRC = HERE.parents[1] / "grc"
SUMMARIES = {
    "classical": "Recovers a PSK carrier from each symbol's angle to the nearest point: "
    "sign(I) Q - sign(Q) I for QPSK. It has the least jitter from about 2 dB up.",
    "fourth-power": "Recovers a QPSK carrier with the detector -Im (I + jQ)^4, which has the least "
    "jitter near 0 dB. For BPSK it takes the square.",
    "folding": "Recovers a QPSK or QAM carrier by folding the constellation onto one point. "
    "For QPSK it needs its limiter below about 10 dB.",
}


class BlockTemplate(Template):
    delimiter = "@"  # Companion's own templates use the dollar


def with_parts(path: Path) -> str:
    """A template, in which each line "@include NAME" is replaced by that file of parts/."""
    return re.sub(
        r"(?m)^( *)@include (.+)\n",
        lambda line: textwrap.indent(with_parts(HERE / "parts" / line[2]), line[1]),
        path.read_text(),
    )


def fill(template: str, offered: Sequence[_native.Modulation], **fields: object) -> str:
    lists = {
        "modulations": [kind.name for kind in offered],
        "labels": [kind.label for kind in offered],
        "with_amplitudes": [kind.name for kind in offered if not kind.constant_modulus],
    }
    text = BlockTemplate(with_parts(HERE / template)).substitute(lists | fields)
    return f"# Generated from tools/companion/{template} by ./dev format.\n{text}"


def receivers_loops(offered: Sequence[_native.Modulation]) -> dict[str, object]:
    """The default stands for Python's None. So does any choice, where only another loop serves."""
    only_loop = {kind.name: kind.loops[0] for kind in offered if len(kind.loops) == 1}
    return {
        "only_loop": list(only_loop),
        "names_a_loop": f"detector != 'classical' and "
        f"dict({list(only_loop.items())}).get(modulation(), detector) == detector",
    }


def search_ranges(offered: Sequence[_native.Modulation]) -> dict[str, object]:
    """The code for Search Range. Its 0 stands for the range that a loop alone has."""
    parts = [(kind.name, 2.0 * kind.symmetry) for kind in offered]
    loop_range = f"'(%s) / %s' % (symbol_rate, dict({parts})[modulation()])"
    may_be_zero = "max_offset() == 0 or (max_offset.isidentifier() and max_offset != 'None')"
    return {
        "python_range": f"${{ '%s if (%s) == 0 else %s' % ({loop_range}, max_offset, max_offset) "
        f"if {may_be_zero} else max_offset }}",
        "cpp_range": "${ 'std::nullopt' if max_offset() is None else "
        f"'(%s) == 0 ? %s : %s' % (max_offset, {loop_range}, max_offset) "
        f"if {may_be_zero} else max_offset }}",
    }


def block_files() -> Iterator[tuple[str, str]]:
    """Each block's name, and its file."""
    everything = _native.modulations()
    for loop, block in BLOCKS.items():
        serving = [loop if loop in kind.loops else kind.loops[0] for kind in everything]
        labels = [
            kind.label + " (2 samples a symbol)" * kind.staggered + f" ({its} loop)" * (its != loop)
            for kind, its in zip(everything, serving, strict=True)
        ]
        text = fill(
            "loop.yml",
            everything,
            block=block.__name__,
            label=f"{loop.replace('-', ' ').title()} Costas Loop",
            labels=labels,
            blocks=[BLOCKS[its].__name__ for its in serving],
            summary=SUMMARIES[loop],
        )
        yield block.__name__, text
    shared = receivers_loops(everything)
    told = shared | search_ranges(everything) | {"has_streams": True}
    yield "receiver", fill("receiver.yml", everything, **told)
    automatic = shared | {
        "modulations": ["", *(kind.name for kind in everything)],
        "labels": ["Automatic", *(kind.label for kind in everything)],
        "has_streams": "signals == 'one'",
    }
    yield "auto_receiver", fill("auto_receiver.yml", everything, **automatic)
    yield (
        "sync_word_cc",
        fill("sync_word.yml", [kind for kind in everything if not kind.turn_per_symbol]),
    )


def path_of(block: str) -> Path:
    return GRC / f"costasqpsk_{block}.block.yml"


if __name__ == "__main__":
    for name, content in block_files():
        path_of(name).write_text(content)
