"""Real mouse and key events, for scripts and tests that run inside QGIS."""

from __future__ import annotations

import time
from typing import Any, Callable

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

LEFT, RIGHT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.MouseButton.NoButton
PLAIN = Qt.KeyboardModifier.NoModifier


def wait_until(condition: Callable[[], object], seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("QGIS did not get there in time.")
        QTest.qWait(20)


def settle() -> None:
    """Let layouts, painting and the map finish."""
    QTest.qWait(120)
    wait_until(lambda: not iface.mapCanvas().isDrawing())


def size_window(width: int, height: int) -> None:
    iface.mainWindow().setGeometry(0, 0, width, height)
    iface.mainWindow().activateWindow()
    iface.messageBar().clearWidgets()
    settle()


def click_map(layer: Any, x: float, y: float, button: Any = LEFT, held: Any = PLAIN) -> None:
    """At a place in a layer's CRS."""
    canvas = iface.mapCanvas()
    pixel = canvas.getCoordinateTransform().transform(
        canvas.mapSettings().layerToMapCoordinates(layer, QgsPointXY(x, y))
    )
    QTest.mouseClick(canvas.viewport(), button, held, QPoint(round(pixel.x()), round(pixel.y())))


def click_site(dock: Any, name: str, held: Any = PLAIN) -> None:
    place = dock.review.position(dock.review.results.names.index(name))
    click_map(dock.review.layer, place.x(), place.y(), held=held)


def _on_plot(plot: Any, x: float, y: float) -> QPointF:
    plot.repaint()
    return QPointF(*plot.to_pixel(x, y))


def click_plot(plot: Any, x: float, y: float) -> None:
    """At a point of the data."""
    QTest.mouseClick(plot, LEFT, PLAIN, _on_plot(plot, x, y).toPoint())


def hover_plot(plot: Any, x: float, y: float) -> None:
    place = _on_plot(plot, x, y)
    QApplication.sendEvent(plot, QMouseEvent(QEvent.Type.MouseMove, place, place, NO_BUTTON, NO_BUTTON, PLAIN))


def scroll_plot(plot: Any, x: float, y: float, notches: int) -> None:
    place, turn = _on_plot(plot, x, y), QPoint(0, 120 * notches)
    QApplication.sendEvent(
        plot, QWheelEvent(place, place, QPoint(), turn, NO_BUTTON, PLAIN, Qt.ScrollPhase.NoScrollPhase, False)
    )


def click_tab(tabs: Any, title: str) -> None:
    index = [tabs.tabText(index) for index in range(tabs.count())].index(title)
    QTest.mouseClick(tabs, LEFT, PLAIN, tabs.tabRect(index).center())
    tabs.setCurrentIndex(index)  # one that is scrolled out of sight


def press(dock: Any, key: Any, held: Any = PLAIN) -> None:
    QTest.keyClick(dock.site_view.plot, key, held)


def click(button: Any) -> None:
    QTest.mouseClick(button, LEFT)


def click_action(action: Any) -> None:
    """Its button on a toolbar."""
    bar = action.parent()
    click(bar.widgetForAction(action))


def type_into(line: Any, text: str) -> None:
    """Over what is there, and then Enter."""
    line.setFocus()
    line.selectAll()
    QTest.keyClicks(line, text)
    QTest.keyClick(line, Qt.Key.Key_Return)


def choose_from_menu(menu: Any, text: str) -> None:
    action = next(action for action in menu.actions() if action.text() == text)
    menu.popup(QPoint(50, 50))
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())


def click_row(view: Any, number: int, held: Any = PLAIN) -> None:
    place = view.model().index(number, 0)
    view.scrollTo(place)
    QTest.mouseClick(view.viewport(), LEFT, held, view.visualRect(place).center())
