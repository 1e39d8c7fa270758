"""A live window on a reception."""

import importlib.util
import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from .reception import Reception

REFRESH_MS = 100
TRACE_SECONDS = 60
DISPLAY_LIMIT = 30.0  # s, with room to load Qt on a slow machine

TRIAL = """
import os, resource, pyqtgraph
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
pyqtgraph.mkQApp()
os._exit(0)
"""


def require_display() -> None:
    """Qt aborts the whole process when it cannot reach a display, so another tries first."""
    known = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(os.environ.get(name) for name in known):
        raise ValueError("--gui needs a display, and DISPLAY is not set; --report draws to a file")
    if importlib.util.find_spec("pyqtgraph") is None:
        raise ValueError("--gui needs pyqtgraph; on Debian: apt install python3-pyqtgraph")
    if (complaint := _try_display()) is not None:
        given = ", ".join(f"{name}={os.environ[name]}" for name in known if os.environ.get(name))
        raise ValueError(
            f"--gui cannot open a window ({complaint}); check {given or 'the display'}, "
            "or draw to a file with --report"
        )


def _try_display() -> str | None:
    """What went wrong, if anything."""
    try:
        trial = subprocess.run(
            [sys.executable, "-c", TRIAL],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=DISPLAY_LIMIT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "the display does not answer"
    if trial.returncode == 0:
        return None
    lines = [line for line in trial.stderr.splitlines() if line.strip()] or ["Qt did not start"]
    # Qt names the cause first and then gives general advice; a traceback ends with its cause.
    return next((line for line in lines if line.startswith("qt.qpa")), lines[-1])


class Window:
    """Spectrum, constellation and carrier trace. Closing it stops the reception."""

    def __init__(self, reception: Reception, title: str) -> None:
        import pyqtgraph

        self._reception = reception
        self._application = pyqtgraph.mkQApp()
        self._trace: deque[tuple[float, float]] = deque(maxlen=TRACE_SECONDS * 1000 // REFRESH_MS)
        pyqtgraph.setConfigOptions(background="w", foreground="k")
        self._view = view = pyqtgraph.GraphicsLayoutWidget(size=(1000, 680))
        view.setWindowTitle(f"gr-costasqpsk: {title}")
        self._status = view.addLabel(row=0, col=0, colspan=2, size="14pt")
        spectrum = view.addPlot(
            1, 0, title="Spectrum", labels={"bottom": ("Offset", "Hz"), "left": "dBFS per bin"}
        )
        points = view.addPlot(1, 1, title="Constellation", labels={"bottom": "I", "left": "Q"})
        points.setAspectLocked()
        points.setRange(xRange=(-1.6, 1.6), yRange=(-1.6, 1.6))
        carrier = view.addPlot(
            2, 0, 1, 2, title="Carrier", labels={"bottom": "Time (s)", "left": "Offset (Hz)"}
        )
        for plot in (spectrum, points, carrier):
            plot.showGrid(True, True, 0.2)
        blue = "#1f77b4"
        self._spectrum = spectrum.plot(pen=blue)
        self._points = points.plot(
            pen=None, symbol="o", symbolSize=3, symbolPen=None, symbolBrush=blue
        )
        self._carrier = carrier.plot(pen=blue, connect="finite")

    def run(self, tick: Callable[[], None]) -> None:
        """Until the reception ends. `tick` is called at each refresh."""
        self._view.show()
        due = 0.0
        while not self._reception.wait(0.02):
            self._application.processEvents()
            if not self._view.isVisible():
                self._reception.stop.set()
            elif time.monotonic() >= due:
                due = time.monotonic() + REFRESH_MS / 1000
                self._refresh()
                tick()
        self._view.close()

    def _refresh(self) -> None:
        reception = self._reception
        locked = reception.receiver.locked()
        self._status.setText(reception.status_line(), color="#1a7f37" if locked else "#b35900")
        power = reception.monitor.spectrum.recent
        if power.any():
            self._spectrum.setData(*reception.spectrum_curve(power))
        symbols = reception.monitor.latest_symbols
        self._points.setData(symbols.real, symbols.imag)
        offset = reception.carrier_offset_hz() if locked else np.nan
        self._trace.append((reception.samples / reception.sample_rate, offset))
        if locked:
            self._carrier.setData(*np.array(self._trace).T)
