"""Frequencies and rates as people type them and read them."""

import math
import re
import unicodedata
from decimal import Decimal

# A radio has no use for millihertz, so a small m is mega too.
PREFIX_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_QUANTITY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)([kmg]?)"
    r"(?:hz|hz/s|sps|s/s|sa/s|bd|baud|sym/s|symbols/s)?"
)


def scaled(number: str, prefix: str) -> float:
    """Exact in decimal, so that 137.1M and 137100000 are the same float."""
    return float(Decimal(number).scaleb(PREFIX_EXPONENTS[prefix]))


def parse_hertz(text: str) -> float:
    plain = unicodedata.normalize("NFKC", text).casefold().replace("\N{MINUS SIGN}", "-")
    match = _QUANTITY.fullmatch("".join(plain.split()))
    if not match or len(text) > 60:
        advice = "; write a decimal point and no commas" if "," in text else ""
        raise ValueError(f"{text!r} is not a number such as 72000, 72k or 137.1MHz{advice}")
    return scaled(*match.groups())


def format_quantity(value: float, unit: str = "Hz", digits: int = 6) -> str:
    rounded = float(f"{value:.{digits}g}")
    for prefix, factor in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(rounded) >= factor:
            return f"{rounded / factor:.12g} {prefix}{unit}"
    return f"{rounded:.12g} {unit}"


def as_printed(symbol_rate: float) -> float:
    """An estimated rate keeps six digits, so that a run with the printed one is the same."""
    return float(f"{symbol_rate:.6g}")


def rounded_offset(hertz: float, symbol_rate: float) -> float:
    """To whole hertz, or to a hundredth of a slower symbol rate."""
    return round(float(hertz), max(0, math.ceil(2 - math.log10(symbol_rate)))) + 0.0  # no -0
