"""Writes the block files in grc/ that list modulations, from the templates beside this file.

./dev format runs it, and a test fails while the files are stale.
"""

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


def fill(template: str, offered: Sequence[_native.Modulation], **fields: object) -> str:
    lists = {
        "modulations": [kind.name for kind in offered],
        "labels": [kind.label for kind in offered],
        "with_amplitudes": [kind.name for kind in offered if not kind.constant_modulus],
        "always_differential": [kind.name for kind in offered if kind.turn_per_symbol],
    }
    text = BlockTemplate((HERE / template).read_text()).substitute(lists | fields)
    return f"# Generated from tools/companion/{template} by ./dev format.\n{text}"


def block_files() -> Iterator[tuple[str, str]]:
    """Each block's name, and its file."""
    everything = _native.modulations()
    asserts = []
    for loop, block in BLOCKS.items():
        served = [kind for kind in everything if loop in kind.loops]
        labels = [kind.label + " (2 samples a symbol)" * kind.staggered for kind in served]
        text = fill(
            "loop.yml",
            served,
            block=block.__name__,
            label=f"{loop.replace('-', ' ').title()} Costas Loop",
            labels=labels,
            summary=SUMMARIES[loop],
            default_level="the limiter, or AGC for QAM" if loop == "folding" else "AGC",
        )
        yield block.__name__, text
    for kind in everything:
        if len(kind.loops) < len(BLOCKS):
            serves = " or ".join(f"detector == {loop!r}" for loop in kind.loops)
            asserts.append(f"- ${{ {serves} or modulation != {kind.name!r} }}")
    yield "receiver", fill("receiver.yml", everything, loop_asserts="\n".join(asserts))
    yield (
        "sync_word_cc",
        fill("sync_word.yml", [kind for kind in everything if not kind.turn_per_symbol]),
    )


def path_of(block: str) -> Path:
    return GRC / f"costasqpsk_{block}.block.yml"


if __name__ == "__main__":
    for name, content in block_files():
        path_of(name).write_text(content)
