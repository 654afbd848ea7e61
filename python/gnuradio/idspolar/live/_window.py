"""The demo's Qt widgets."""

from itertools import accumulate, pairwise

import numpy as np
from gnuradio.idspolar.live._state import HEIGHT, WIDTH, Canvas, Drift
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui, QtWidgets

Qt = QtCore.Qt
RGB = QtGui.QImage.Format_RGB888


def _draw_sunset() -> QtGui.QImage:
    image = QtGui.QImage(WIDTH, HEIGHT, RGB)
    painter = QtGui.QPainter(image)
    painter.setRenderHint(QtGui.QPainter.Antialiasing)
    sky = QtGui.QLinearGradient(0, 0, 0, 90)
    for height, colour in ((0, "#1b2a6b"), (0.6, "#d1497a"), (1, "#ffc35c")):
        sky.setColorAt(height, QtGui.QColor(colour))
    painter.fillRect(image.rect(), sky)
    painter.setPen(Qt.NoPen)
    for colour, shape in (
        ("#fff1b0", (96, 56, 36, 36)),
        ("#432a63", (60, 84, 160, 80)),
        ("#1c1636", (-60, 78, 170, 100)),
    ):
        painter.setBrush(QtGui.QColor(colour))
        painter.drawEllipse(*shape)
    painter.setPen(QtGui.QPen(Qt.white, 1.5))
    for leg in (28, 44):
        painter.drawLine(36, 36, leg, 80)
    for radius in (7, 14, 21):
        painter.drawArc(36 - radius, 36 - radius, 2 * radius, 2 * radius, -16 * 35, 16 * 90)
    painter.end()
    return image


def load_picture(path: str) -> NDArray[np.uint8]:
    image = QtGui.QImage(path) if path else _draw_sunset()
    if image.isNull():
        raise ValueError(f"cannot read the picture {path!r}; name a PNG or JPEG file, or none")
    image = image.scaled(WIDTH, HEIGHT, transformMode=Qt.SmoothTransformation).convertToFormat(RGB)
    return np.frombuffer(image.constBits().asstring(3 * WIDTH * HEIGHT), np.uint8)


class _DriftPlot(QtWidgets.QWidget):
    def __init__(self, drift: Drift) -> None:
        super().__init__()
        self._drift = drift
        self.setMinimumHeight(130)

    def paintEvent(self, _event: QtGui.QPaintEvent) -> None:
        steps, bits = self._drift.steps, self._drift.frame_bits
        levels = [0, *accumulate(step for _, step in steps)]
        places = [0, *(place for place, _ in steps), bits]
        reach = 5 * (max(map(abs, levels)) // 5 + 1)
        painter = QtGui.QPainter(self)
        painter.fillRect(self.rect(), Qt.white)
        painter.setPen(Qt.darkGray)
        middle = self.height() // 2
        painter.drawLine(0, middle, self.width(), middle)
        painter.drawText(self.rect(), Qt.AlignTop, f" +{reach}")
        painter.drawText(self.rect(), Qt.AlignBottom, f" -{reach}")
        painter.drawText(self.rect(), Qt.AlignBottom | Qt.AlignRight, f"bit {bits} ")
        corners = [
            QtCore.QPointF(self.width() * place / bits, middle * (1 - level / reach))
            for level, span in zip(levels, pairwise(places), strict=True)
            for place in span
        ]
        painter.setPen(QtGui.QPen(QtGui.QColor("#1f77b4"), 2))
        painter.drawPolyline(QtGui.QPolygonF(corners))


class Window(QtWidgets.QWidget):
    def __init__(self, stock: Canvas, ours: Canvas, drift: Drift) -> None:
        super().__init__()
        layout = QtWidgets.QGridLayout(self)
        self._panes = []
        for column, (title, canvas) in enumerate(
            (("GNU Radio's stock polar code", stock), ("gr-idspolar, at the same rate", ours))
        ):
            picture, figures = QtWidgets.QLabel(), QtWidgets.QLabel()
            for row, label in enumerate((QtWidgets.QLabel(f"<b>{title}</b>"), picture, figures)):
                layout.addWidget(label, row, column, Qt.AlignHCenter)
            picture.setFixedSize(2 * WIDTH, 2 * HEIGHT)
            picture.setScaledContents(True)
            self._panes.append((canvas, picture, figures))
        self._plot = _DriftPlot(drift)
        layout.addWidget(QtWidgets.QLabel("<b>Drift in the last good frame</b>"), 3, 0, 1, 2)
        layout.addWidget(self._plot, 4, 0, 1, 2)
        layout.setRowStretch(4, 1)
        self._timer = QtCore.QTimer(self, interval=100, timeout=self._refresh)
        self._timer.start()

    def _refresh(self) -> None:
        for canvas, picture, figures in self._panes:
            pixels = canvas.pixels()
            picture.setPixmap(
                QtGui.QPixmap.fromImage(QtGui.QImage(pixels, WIDTH, HEIGHT, RGB).copy())
            )
            fer, throughput = canvas.rates()
            figures.setText(f"FER {fer:.1%}, {throughput / 1000:.0f} kbit/s intact")
        self._plot.update()
