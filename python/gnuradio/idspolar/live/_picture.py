"""The picture that the demos send."""

import numpy as np
from gnuradio.idspolar.live._state import HEIGHT, WIDTH
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui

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
