"""A newcomer's two days, by clicks and keys on a small screen. Each start of QGIS is one day."""

import sys
from pathlib import Path

import gestures as do
import qgis.utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QLineEdit

RECORDS, RESULTS = Path("records").resolve(), Path("records results").resolve()
KEY = Qt.Key


def row_of(dock, name):
    return dock.review.results.sites.rows[dock.review.results.names.index(name)]


def in_modal_dialog(act):
    """Act on the dialog that the next command opens and waits for."""

    def attempt():
        if not any(act(window) for window in QApplication.topLevelWidgets() if window.isVisible()):
            QTimer.singleShot(100, attempt)

    QTimer.singleShot(100, attempt)


def first_day(plugin):
    do.choose_from_menu(plugin.menu, "New survey…")
    dialog = plugin.survey_dialog
    do.type_into(dialog.sites.line, str(RECORDS))
    do.wait_until(dialog.run_button.isEnabled)
    assert dialog.table.rowCount() == 7 and "7 by name" in dialog.log.toPlainText()
    do.click(dialog.run_button)
    do.wait_until(lambda: plugin.dock and len(plugin.dock.review.results.sites))
    dock = plugin.dock
    do.size_window(1366, 768)
    do.click_site(dock, "EGG02")
    assert QgsProject.instance().crs().authid() == "EPSG:32616" and (RESULTS / "f0.tif").is_file()
    dock.site_view.plot.repaint()
    assert dock.site_view.plot.figure.axes[0].bbox.height > 200
    do.press(dock, KEY.Key_P)
    do.click_plot(dock.site_view.plot, 7.7, 2)
    do.click_site(dock, "GOL05")
    do.click_action(dock.own_action)
    do.type_into(dock.own.lines["window_length"], "25")
    assert dock.review.site(dock.review.current).measurement.windows.length_s == 25
    assert "out of date" in dock.status.text()


def second_day(plugin):
    def give_the_folder(dialog):
        if isinstance(dialog, QFileDialog):
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(RESULTS))
            do.click(dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Open))
            return True

    def run_the_report(dialog):
        box = dialog and "Report" in dialog.windowTitle() and dialog.findChild(QDialogButtonBox)
        if box and not dialog.results():
            run = box.button(QDialogButtonBox.StandardButton.Ok)
            QTimer.singleShot(0, lambda: run.isEnabled() and not dialog.results() and do.click(run))
            return False
        return box and not do.click(box.button(QDialogButtonBox.StandardButton.Close))

    in_modal_dialog(give_the_folder)
    do.choose_from_menu(plugin.menu, "Open results…")
    dock = plugin.dock
    assert dock, [item.text() for item in qgis.utils.iface.messageBar().items()]
    do.settle()
    do.click_site(dock, "GOL05")
    windows = row_of(dock, "GOL05")["n_windows"]
    assert row_of(dock, "EGG02")["picked_by"] == "manual" and "out of date" in dock.status.text()
    do.click(dock.redraw_button)
    do.wait_until(lambda: not dock.tasks)
    assert dock.review.results.names[dock.review.current] == "GOL05" and "out of date" not in dock.status.text()
    assert row_of(dock, "GOL05")["n_windows"] > 1.5 * windows and 7.5 < row_of(dock, "EGG02")["f0"] < 8.5
    in_modal_dialog(run_the_report)
    do.choose_from_menu(plugin.menu, "Write a report…")
    report = (RESULTS / "report.html").read_text(encoding="utf-8")
    assert "window_length=25" in report and "Picked by hand" in report


def main():
    faults = []
    sys.excepthook = lambda *fault: faults.append(fault)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    do.size_window(1366, 768)
    day, work = ("second", second_day) if RESULTS.exists() else ("first", first_day)
    work(qgis.utils.plugins["hvmap"])
    assert not faults
    print(f"{day} day passed", file=sys.__stdout__)
