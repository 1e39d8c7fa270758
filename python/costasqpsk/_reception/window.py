"""A live window on a reception."""

import gc
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.units import format_quantity
from .pictures import Waterfall, colour_range, in_decibels
from .reception import Reception

REFRESH = 0.1  # s
REACH = 1.7  # of the axes that show symbols
SMOOTHED_ROWS = 4  # for the spectrum
UNSEEN_PLATFORMS = ("offscreen", "minimal")  # where nobody could close it
BLUE, GREEN, ORANGE = "#1f77b4", "#1a7f37", "#b35900"


class Window:
    """Closing it stops the reception. A pause holds up a file, and of a radio only the picture."""

    def __init__(self, reception: Reception, title: str) -> None:
        import pyqtgraph
        from pyqtgraph.Qt import QtCore, QtWidgets

        assert reception.pictures
        assert reception.pictures.recent
        self._reception = reception
        self._pictures, self._waterfall = reception.pictures, reception.pictures.recent
        self._application = pyqtgraph.mkQApp()
        pyqtgraph.setConfigOptions(background="w", foreground="k")
        self._frame = QtWidgets.QWidget()
        self._frame.setWindowTitle(f"gr-costasqpsk: {title}")
        room = self._application.primaryScreen().availableGeometry()
        self._frame.resize(min(1100, room.width() - 40), min(820, room.height() - 60))
        self._status = QtWidgets.QLabel()
        self._pause = QtWidgets.QPushButton("Pause")
        self._pause.setCheckable(True)
        self._pause.toggled.connect(self._on_pause)
        self._view = view = pyqtgraph.GraphicsLayoutWidget()
        view.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)  # so the space bar presses the button
        grid = QtWidgets.QGridLayout(self._frame)
        grid.addWidget(self._status, 0, 0)
        grid.addWidget(self._pause, 0, 1)
        grid.addWidget(view, 1, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        self._add_plots(pyqtgraph, view)

    def _add_plots(self, pyqtgraph: Any, view: Any) -> None:
        def plot(place: tuple[int, ...], title: str, bottom: Any, left: Any) -> Any:
            made = view.addPlot(*place, title=title, labels={"bottom": bottom, "left": left})
            made.showGrid(True, True, 0.2)
            return made

        spectrum = plot((0, 0), "Spectrum", ("Offset", "Hz"), "dBFS per bin")
        points = plot((0, 1), "Constellation", "I", "Q")
        eye = plot((0, 2), "Eye", "Time (symbols)", "I")
        self._fall = plot(
            (1, 0, 1, 3), "Waterfall, with the carrier and each lock", "", ("Offset", "Hz")
        )
        carrier = plot((2, 0, 1, 3), "Carrier", "Time (s)", "Offset (Hz)")
        for row, share in enumerate((4, 4, 3)):
            view.ci.layout.setRowStretchFactor(row, share)
        points.setAspectLocked()
        points.setRange(xRange=(-REACH, REACH), yRange=(-REACH, REACH))
        eye.setRange(xRange=(-1, 1), yRange=(-REACH, REACH))
        carrier.setXLink(self._fall)
        for aligned in (self._fall, carrier):
            aligned.getAxis("left").setWidth(75)
        self._fall.showGrid(False, False)
        self._spectrum = spectrum.plot(pen=BLUE)
        self._points = points.plot(
            pen=None, symbol="o", symbolSize=3, symbolPen=None, symbolBrush=BLUE
        )
        self._eye = eye.plot(pen=BLUE + "50", connect="finite")
        self._image = pyqtgraph.ImageItem()
        self._image.setLookupTable(pyqtgraph.colormap.get("viridis").getLookupTable())
        self._fall.addItem(self._image)
        self._outlines = self._fall.plot(pen="w", connect="finite")
        self._carriers = [
            self._fall.plot(pen="r", connect="finite"),
            carrier.plot(pen=BLUE, connect="finite"),
        ]

    def run(self, tick: Callable[[], None]) -> None:
        """Until the reception ends. `tick` is called at each refresh."""
        self._frame.show()
        due = 0.0
        while not self._reception.wait(0.02):
            self._application.processEvents()
            if not self._frame.isVisible():
                self._reception.stop.set()
            elif time.monotonic() >= due:
                due = time.monotonic() + REFRESH
                if not self._pause.isChecked():
                    self._refresh()
                tick()

    def stay_open(self) -> None:
        """After the end of the input, until it is closed or the reception is stopped."""
        self._refresh()
        self._show_whole_lock()
        self._pause.setEnabled(False)
        while (
            self._frame.isVisible()
            and self._application.platformName() not in UNSEEN_PLATFORMS
            and not self._reception.stop.wait(0.02)
        ):
            self._application.processEvents()

    def close(self) -> None:
        """Destroys every Qt object. PyQt deletes those that are left at exit while it walks a table
        of them, and crashes when one takes the next entry with it."""
        from pyqtgraph import WidgetGroup
        from pyqtgraph.Qt import QtCore, isQObjectAlive

        self._view.close()
        # Each plot has menus, and groups of their controls, that no parent would delete.
        groups = [item for item in gc.get_objects() if type(item) is WidgetGroup]
        for item in [*self._application.topLevelWidgets(), *filter(isQObjectAlive, groups)]:
            item.deleteLater()
        self._application.sendPostedEvents(None, QtCore.QEvent.Type.DeferredDelete)

    def _on_pause(self, paused: bool) -> None:
        self._reception.paused = paused
        self._pause.setText("Go on" if paused else "Pause")

    def _say(self, text: str, good: bool) -> None:
        settings = self._reception.settings
        rate = format_quantity(self._reception.symbol_rate, "Bd", 4)
        self._status.setText(f"{settings.kind.label} at {rate}    {text}")
        self._status.setStyleSheet(f"font-size: 14pt; color: {GREEN if good else ORANGE}")

    def _refresh(self) -> None:
        self._say(self._reception.status_line(), self._reception.status.locked)
        self._show_symbols(self._pictures.latest_symbols, self._pictures.latest_traces)
        if powers := self._waterfall.rows.powers:
            self._show_spectrum(np.mean(powers[-SMOOTHED_ROWS:], axis=0))
            self._show_waterfall(self._waterfall, Waterfall.ROWS)

    def _show_whole_lock(self) -> None:
        """A file often ends in noise, which is not worth looking at."""
        pictures, summary = self._pictures, self._reception.summary()
        mer = "" if summary["mer_db"] is None else f", MER {summary['mer_db']:.1f} dB"
        self._say(
            f"ended; {f'it locked{mer}' if summary['locked'] else 'it never locked'}",
            summary["locked"],
        )
        if pictures.traces:
            points = pictures.after_loop.within(summary["lock_intervals"])
            self._show_symbols(points, pictures.traces.items[::3])
        if powers := pictures.whole.rows.powers:
            self._show_spectrum(np.mean(powers, axis=0))
            self._show_waterfall(pictures.whole, len(powers))

    def _show_symbols(self, symbols: NDArray[Any], traces: NDArray[Any]) -> None:
        self._points.setData(symbols.real, symbols.imag)
        if len(traces):
            times = np.linspace(-1, 1, traces.shape[1])
            self._eye.setData(*_joined([np.column_stack([times, trace]) for trace in traces]).T)

    def _show_spectrum(self, power: NDArray[Any]) -> None:
        hertz = self._pictures.offsets()
        shown = hertz >= 0 if self._reception.source.real else slice(None)
        self._spectrum.setData(hertz[shown], in_decibels(power)[shown])

    def _show_waterfall(self, waterfall: Waterfall, rows: int) -> None:
        reception, (powers, start, step) = self._reception, waterfall.rows
        first, per_row = start / reception.sample_rate, step / reception.sample_rate
        history, per_symbol = reception.monitor.history.items, 1 / reception.symbol_rate
        history = history[history["symbol"] * per_symbol >= first]
        carriers = np.where(history["locked"], history["offset_hz"], np.nan)
        for curve in self._carriers if np.isfinite(carriers).any() else ():
            curve.setData(history["symbol"] * per_symbol, carriers)
        if outlines := reception.outlines(first / per_symbol):
            closed = [np.concatenate([outline, outline[:1]]) for outline in outlines]
            self._outlines.setData(*(_joined(closed) * [per_symbol, 1]).T)

        hertz, (low, high) = (
            self._pictures.offsets(),
            self._pictures.band(carriers, reception.symbol_rate),
        )
        shown = np.flatnonzero((low <= hertz) & (hertz <= high))
        levels = in_decibels(np.array([power[shown] for power in powers]))
        self._image.setImage(levels, levels=colour_range(levels[::4]))
        self._image.setRect(first, low, len(powers) * per_row, high - low)
        self._fall.setRange(xRange=(first, first + rows * per_row), yRange=(low, high), padding=0)


def _joined(lines: list[NDArray[Any]]) -> NDArray[Any]:
    """As one curve that is broken between them."""
    return np.concatenate([part for line in lines for part in (line, [[np.nan, np.nan]])])
