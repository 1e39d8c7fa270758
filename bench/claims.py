"""Writes the table that leads docs/performance.md, from the tables below it."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from . import page
from .comparison import Comparison

# Ratios of times differ by about this much between runs.
Speed = partial(Comparison, level_within=0.1)
Cost = partial(Speed, less_is_better=True)
Loss = partial(Comparison, in_db=True)

TUNING = (
    "lock/qpsk",
    ("classical", "fourth-power", "folding"),
    ("Stock block", "Stock chain with FLL"),
)
WINS = (("Ours made fewer",), ("Stock made fewer",))
FRAMES = ("chains/frames", ("Ours, same bandwidth", "Ours, `None`"), ("Stock loop",))
ARRAYS = ("`recover()`, `loop_bw` 0.02",)
MODES = ("Bare", "`use_snr`", "Fixed", "Aided", "Automatic")
PROCESS = ("Stock chain", "process/stock", ("Ours over stock",))
DIRT = ("Stock chain", "impairments/losses", ("Our loss, dB",), ("Stock chain's loss, dB",))
TIMING = tuple(f"Stock at {loop_bw}" for loop_bw in (0.001, 0.003, 0.01, 0.03, 0.1))

CLAIMS = {
    "The loops need no tuning": [
        Comparison(
            "Runs near theory at 3 dB and 0.2 rad/symbol",
            "Stock loop or FLL, best tuned",
            *TUNING,
            row=("3", "0.2"),
        ),
        Comparison("The same, worst case", "Stock loop or FLL, best tuned", *TUNING),
    ],
    "The swap seldom costs anything": [
        Comparison(
            "Random scenarios with fewer errors", "Stock loop", "duel/errors", *WINS, row=("All",)
        ),
        Comparison(
            "The same before timing recovery, worst case",
            "Stock loop, tuned",
            "duel/oversampled",
            *WINS,
        ),
        Comparison("Frames in six public flowgraphs", "Stock loop", *FRAMES, row=("All six",)),
        Comparison("The same, worst case", "Stock loop", *FRAMES),
    ],
    "A loop says when it has locked": [
        Comparison(
            "Most symbols to report lock at 15 dB",
            "",
            "lock/detector",
            ("Symbols to report lock",),
            row=("15",),
            less_is_better=True,
        ),
        Comparison(
            "Locks in 1e8 samples of noise",
            "",
            "lock/false-locks",
            ("Locks in 1e8 samples of noise",),
            less_is_better=True,
        ),
    ],
    "The loops are fast": [
        Speed(
            "Speed on arrays", "Stock loop", "speed/loops", ("Times the stock block",), row=ARRAYS
        ),
        Speed(
            "Speed on arrays", "liquid-dsp's PLL", "speed/loops", ("Times liquid-dsp",), row=ARRAYS
        ),
        Speed(
            "Speed in a flowgraph",
            "Stock loop",
            "speed/loops",
            ("Times the stock block",),
            row=("Our block in a flowgraph, `loop_bw` 0.02",),
        ),
        Speed("The same, worst input and mode", "Stock loop", "speed/blocks", MODES),
    ],
    "The receiver is fast": [
        Cost("Processor time of `rx` on steady QPSK", *PROCESS, row=("QPSK",)),
        Cost("The same, worst input", *PROCESS),
        Speed(
            "Speed of the block at 2.4 MS/s",
            "Stock chain",
            "speed/receiver",
            ("Times stock",),
            row=("2.4 MS/s, 72 kBd",),
        ),
        Speed("The same, worst sample rate", "Stock chain", "speed/receiver", ("Times stock",)),
        Cost(
            "Processor time of `auto_receiver`, worst input",
            "Our `rx`",
            "auto/cost",
            ("Times `rx`",),
        ),
        Cost(
            "Processor time of `rx --all`, worst case",
            "Our `rx`, once for each signal",
            "band/cost",
            ("Share of the time of 16 separate runs",),
        ),
    ],
    "The receiver loses little": [
        Loss("Es/N0 needed, worst modulation", "Theory", "receiver/loss", ("Median loss, dB",)),
        Loss(
            "Es/N0 needed for symbol timing, worst case",
            "`symbol_sync_cc`, best tuned",
            "receiver/timing",
            ("Ours",),
            TIMING,
        ),
        Loss(
            "Es/N0 needed with a carrier in the band",
            *DIRT,
            row=("Carrier in the band, dB over the signal",),
        ),
        Loss("The same, worst impairment", *DIRT),
    ],
    "The receiver needs no settings": [
        Comparison(
            "Signals identified",
            "The signals sent",
            "identify/supported",
            ("Right",),
            ("Count",),
            row=("All",),
        ),
        Comparison(
            "Signals received in a whole band",
            "Our receiver, given the settings",
            "band/quality",
            ("Of those, received with no settings",),
            ("Signals received with their settings given",),
        ),
    ],
    "It hands frames and soft bits to a decoder": [
        Comparison(
            "Frames that pass their CRC, worst Es/N0",
            "Perfect synchronisation",
            "link/frames",
            ("Ours",),
            ("Perfect synchronisation",),
        ),
        Speed(
            "Speed of `sync_word_cc`, worst modulation",
            "Stock decoder and correlator",
            "bits/words",
            ("Times stock",),
        ),
        Speed(
            "Speed with soft bits, worst modulation",
            "Stock soft decoder behind our receiver",
            "bits/soft",
            ("Times the quicker",),
        ),
        Comparison(
            "Information in a soft bit, worst modulation",
            "Stock soft decoder",
            "bits/soft",
            ("Our information",),
            ("Stock's information",),
        ),
    ],
}


def lead_table(text: str, claims: Mapping[str, Sequence[Comparison]] = CLAIMS) -> str:
    """For a page with this text. Each measure links to the section that has its table."""
    tables = page.tables(text)
    lines = ["| Claim | Measure | Peer | Ours over the peer's | We are |", "|---|---|---|---|---|"]
    for claim, comparisons in claims.items():
        for index, one in enumerate(comparisons):
            cells = [one.measure, one.peer, "not published", ""]
            if table := tables.get(one.table):
                cells = [
                    f"[{one.measure}](#{table.anchor})",
                    one.peer or "None",
                    *one.verdict(table),
                ]
            lines.append(f"| {'' if index else claim} | {' | '.join(cells)} |")
    return "\n".join(lines)


def renew(path: Path) -> None:
    page.write(path, "claims", {"lead": lead_table(path.read_text("utf-8"))})


if __name__ == "__main__":
    renew(page.PAGE)
