# GNU Radio has no type stubs.
from typing import Any

def __getattr__(name: str) -> Any: ...
