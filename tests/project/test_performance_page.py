"""The tables of docs/performance.md are written by the benchmarks, and by nothing else."""

import os

import pytest

from bench import page
from bench.claims import lead_table
from bench.comparison import Comparison
from bench.publish import PUBLISHED, publish

TABLE = "| Input | Seconds |\n|---|---|\n| QPSK | 1.07 |"
BLANK = """Before.

<!-- bench quick/times -->
<!-- end -->

Between.

<!-- bench slow/times -->
<!-- end -->
"""
FILLED = page.spliced(page.spliced(BLANK, "quick", {"times": TABLE}), "slow", {"times": TABLE})
STAND_IN = """
import os, pathlib, signal, sys
from bench.common import print_table
print("a stray line")
print_table("Detail.", ["Seed"], ([1 / 0] for _ in "skipped"))
print_table("Times.", ["Input", "Seconds"], [["BPSK", 2.5]], publish="times")
"""


def test_every_table_of_the_page_is_as_a_benchmark_wrote_it():
    assert page.faults(page.PAGE.read_text()) == []


def test_the_page_has_regions_for_just_the_published_benchmarks():
    regions = page.REGION.finditer(page.PAGE.read_text())
    assert {found["bench"] for found in regions} == {"claims", *PUBLISHED}


def test_the_lead_table_follows_from_the_tables_below_it():
    text = page.PAGE.read_text()
    assert lead_table(text) in text, "run ./dev bench claims"


def lead_row(rows, **options):
    """For a claim on the column Ours of a table with these rows."""
    table = f"| Input | Ours | Narrow | Wide |\n|---|---|---|---|\n{rows}"
    text = page.spliced(f"## The `quick` one\n{BLANK}", "quick", {"times": table})
    comparison = Comparison("Speed", "Stock", "quick/times", ("Ours",), **options)
    return lead_table(text, {"Fast": [comparison]}).splitlines()[-1]


PEERS = {"theirs": ("Narrow", "Wide")}
SPEEDS = "| Steady | 1,200 | 100 | 300 |\n| Bursts | 50 (7) | 100 (9) | 40 |"


@pytest.mark.parametrize(
    ("rows", "options", "verdict"),
    [
        (SPEEDS, PEERS, "0.50 (50 against 100) | **Behind**: Bursts"),
        (SPEEDS, PEERS | {"row": ("Steady",)}, "4.0 (1,200 against 300) | Ahead"),
        (SPEEDS, PEERS | {"less_is_better": True}, "12.0 (1,200 against 100) | **Behind**: Steady"),
        ("| A | 3.0 | | |\n| B | 0.99 | | |", {}, "0.99 | Level"),
        ("| A | 100% | 0% | 0% |", PEERS, "∞ (100% against 0%) | Ahead"),
        ("| A | -1 | 2 | 9 |", PEERS | {"in_db": True}, "0.50 (-1 against 2 dB) | Ahead"),
        (
            "| A | 0 / fails | 1 / 2 | fails / fails |",
            PEERS | {"in_db": True},
            "∞ (fails against 2 dB) | **Behind**: A",
        ),
    ],
)
def test_a_claim_shows_its_least_favourable_cells(rows, options, verdict):
    assert lead_row(rows, **options) == f"| Fast | [Speed](#the-quick-one) | Stock | {verdict} |"


@pytest.mark.parametrize(
    ("rows", "options"),
    [(SPEEDS, {"row": ("Noise",)}), (SPEEDS, {"theirs": ("Best",)}), ("| A | no lock | | |", {})],
)
def test_a_claim_whose_cell_is_gone_is_refused(rows, options):
    with pytest.raises(page.MismatchError):
        lead_row(rows, **options)


def test_a_splice_changes_only_that_benchmarks_regions():
    text = page.spliced(FILLED, "quick", {"times": r"| \1 |"})
    assert text.startswith("Before.\n\n<!-- bench quick/times ")
    assert text.partition("<!-- end -->")[2] == FILLED.partition("<!-- end -->")[2]
    assert (text.count(TABLE), text.count(r"| \1 |"), page.faults(text)) == (1, 1, [])


@pytest.mark.parametrize(
    ("text", "tables"),
    [
        (FILLED, []),
        (FILLED, ["times", "more"]),
        (FILLED + FILLED, ["times"]),
        (FILLED.replace("<!-- end -->\n", "", 1), ["times"]),
    ],
    ids=["a table short", "a table over", "a region twice", "a region without its end"],
)
def test_tables_that_do_not_fit_the_page_are_refused(text, tables):
    with pytest.raises(page.MismatchError):
        page.spliced(text, "quick", dict.fromkeys(tables, TABLE))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (BLANK, "quick/times is not published"),
        (FILLED.replace("1.07", "1.06", 1), "quick/times was edited by hand"),
        (FILLED.replace("slow/times", "slow/memory"), "slow/memory was edited by hand"),
        (FILLED.replace("Between.", TABLE), "outside any region: | Input"),
        (FILLED.replace("Between.", "a | b\n--- | ---\n1 | 2"), "outside any region: ---"),
        (FILLED.replace("<!-- end -->\n", "", 1), "outside any region: <!-- bench quick"),
    ],
    ids=["blank", "a figure", "moved", "unmarked", "unmarked without edges", "no end"],
)
def test_a_hand_edit_is_found(text, fault):
    assert page.faults(text)[0].startswith(fault)


@pytest.fixture
def publish_stand_in(tmp_path, monkeypatch):
    """Gives whether a benchmark with this last line was published, and the page afterwards."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    (path := tmp_path / "page.md").write_text(FILLED)

    def run(ending):
        (tmp_path / "quick.py").write_text(
            f"{STAND_IN}page = pathlib.Path('{path}')\ndef main(): {ending}"
        )
        return publish("quick", path), path.read_text()

    return run


@pytest.mark.parametrize(
    ("ending", "missed"), [("pass", False), ("sys.exit(1)", True), ("return 1", True)]
)
def test_a_finished_run_is_published_with_its_command(publish_stand_in, ending, missed):
    published, text = publish_stand_in(ending)
    assert (published, page.faults(text), "missed" in text) == (True, [], missed)
    assert "| BPSK | 2.5 |\n\n<sub>From `./dev bench quick` on " in text
    assert "stray" not in text
    assert "Seed" not in text


def test_prose_that_is_edited_during_a_run_is_kept(publish_stand_in):
    _, text = publish_stand_in("page.write_text(page.read_text().replace('Before', 'Edited'))")
    assert text.startswith("Edited.")
    assert "BPSK" in text


@pytest.mark.parametrize(
    "ending",
    [
        "1 / 0",
        "sys.exit('rx failed')",
        "raise KeyboardInterrupt",
        "os.kill(os.getpid(), signal.SIGKILL)",
        "print_table('More.', ['Input'], [], publish='more')",
    ],
)
def test_a_broken_run_leaves_the_page_alone(publish_stand_in, capsys, ending):
    assert publish_stand_in(ending) == (False, FILLED)
    assert "quick is NOT published" in capsys.readouterr().err
