"""A small live plot that scales with its window."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PyQt5 import QtCore, QtGui, QtWidgets

Qt = QtCore.Qt
MARK_RADIUS = 4


@dataclass(frozen=True)
class Trace:
    x: ArrayLike
    y: ArrayLike
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    marks: ArrayLike = ()
    """The indices of points to ring."""


class Plot(QtWidgets.QWidget):
    def __init__(self, trace: Callable[[], Trace], x_label: str, has_line: bool = True) -> None:
        super().__init__()
        self._trace, self._x_label, self._has_line = trace, x_label, has_line
        self.setMinimumSize(180, 130)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(300, 190)

    def paintEvent(self, _event: QtGui.QPaintEvent) -> None:
        trace, painter = self._trace(), QtGui.QPainter(self)
        (left, right), (low, high), line = trace.x_range, trace.y_range, self.fontMetrics().height()
        area = QtCore.QRectF(self.rect()).adjusted(2 * line, 0, -1, -line)
        side, below = (
            QtCore.QRectF(0, 0, area.left() - 4, area.height()),
            area.adjusted(0, 0, 0, line),
        )
        painter.drawText(side, Qt.AlignRight | Qt.AlignTop, f"{high:g}")
        painter.drawText(side, Qt.AlignRight | Qt.AlignBottom, f"{low:g}")
        painter.drawText(below, Qt.AlignBottom | Qt.AlignLeft, f"{left:g}")
        painter.drawText(below, Qt.AlignBottom | Qt.AlignHCenter, self._x_label)
        painter.drawText(below, Qt.AlignBottom | Qt.AlignRight, f"{right:g}")
        painter.fillRect(area, Qt.white)
        painter.setClipRect(area)
        xs = area.left() + area.width() * (np.append(trace.x, 0) - left) / (right - left)
        ys = area.top() + area.height() * (high - np.append(trace.y, 0)) / (high - low)
        *points, origin = map(QtCore.QPointF, xs.tolist(), ys.tolist())
        painter.setPen(Qt.lightGray)
        painter.drawLine(QtCore.QLineF(area.left(), origin.y(), area.right(), origin.y()))
        painter.drawLine(QtCore.QLineF(origin.x(), area.top(), origin.x(), area.bottom()))
        painter.setPen(QtGui.QPen(QtGui.QColor("#1f77b4"), 1 if self._has_line else 2))
        (painter.drawPolyline if self._has_line else painter.drawPoints)(QtGui.QPolygonF(points))
        painter.setPen(QtGui.QPen(QtGui.QColor("#d62728"), 2))
        for index in np.asarray(trace.marks, int):
            painter.drawEllipse(points[index], MARK_RADIUS, MARK_RADIUS)
