"""Runs inside the real QGIS application: plays a scenario as a user would, and writes the outcome."""

import faulthandler
import json
import os
import runpy
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QMimeData, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialogButtonBox, QDockWidget, QMessageBox

FOLDER = Path(os.environ["PLUMBLINE_WINDOW_FOLDER"])
PATIENCE = 60  # seconds for one wait


class User:
    """A scenario is a generator. It yields a condition to wait for, or nothing to let events run."""

    def __init__(self):
        self.iface, self.folder, self.project = qgis.utils.iface, FOLDER, QgsProject.instance()
        self.clicks, self.expects_question = 0, False

    def install(self):
        import pyplugin_installer

        self.iface.mainWindow().resize(1400, 880)
        self.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
        self.iface.mapCanvas().setPreviewJobsEnabled(False)
        pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
        yield lambda: "plumbline" in qgis.utils.active_plugins
        self.iface.messageBar().clearWidgets()

    def layer(self, name):
        (layer,) = self.project.mapLayersByName(name)
        return layer

    def dialog(self, algorithm, **parameters):
        import processing

        dialog = processing.createAlgorithmDialog(algorithm, parameters)
        dialog.resize(900, 760)
        dialog.show()
        return dialog

    def run_dialog(self, algorithm, picture=None, **parameters):
        dialog = self.dialog(algorithm, **parameters)
        yield
        if picture:
            self.photograph(picture, dialog)
        self.click(dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok))
        yield dialog.wasExecuted
        dialog.close()
        yield

    def open_panel(self):
        if self.door.panel is None or not self.door.panel.isUserVisible():
            self.iface.mainWindow().findChild(QAction, "PlumblineReviewAction").trigger()
        return self.door.panel

    @property
    def door(self):
        return qgis.utils.plugins["plumbline"].door

    def idle(self):
        """Whether the panel shows a result, and runs nothing."""
        panel = self.door.panel
        return panel is not None and panel.result is not None and panel.corrector.run is None

    def page(self, tab):
        """Click a tab of the panel, and give its page."""
        tabs = self.door.panel.tabs
        page, bar = tabs.pages.get(tab, tabs.summary), tabs.tabBar()
        assert tabs.indexOf(page) >= 0, f"no tab {tab}"
        self.clicks += 1
        QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(tabs.indexOf(page)).center())
        assert page.isVisible()
        return page

    def offer(self, text):
        """The summary's button with this text."""
        (button,) = [button for button in self.door.panel.tabs.summary.buttons if button.text() == text]
        return button

    def drop(self, *paths):
        """As a file manager does, on the main window."""
        data, window = QMimeData(), self.iface.mainWindow()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
        self.clicks += 1
        QApplication.sendEvent(window, QDragEnterEvent(window.rect().center(), *how))
        QApplication.sendEvent(window, QDropEvent(QPointF(window.rect().center()), *how))

    def legend(self):
        """The top level, as names with whether they are ticked."""
        return [
            (node.name(), node.itemVisibilityChecked()) for node in self.project.layerTreeRoot().children()
        ]

    def click(self, button):
        self.clicks += 1
        assert button.isEnabled() and button.isVisible(), button.text()
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def drawn(self, with_message=False):
        if not with_message:
            self.iface.messageBar().clearWidgets()
        until = time.monotonic() + 0.3
        yield lambda: time.monotonic() > until and not self.iface.mapCanvas().isDrawing()

    def photograph(self, name, widget=None):
        (widget or self.iface.mainWindow()).grab().save(str(FOLDER / f"{name}.png"))

    def answer_boxes(self):
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            if not self.expects_question:
                finish(f"unexpected question: {box.text()}")
            self.expects_question = False
            self.photograph("question", box)
            box.button(QMessageBox.StandardButton.No).click()


def finish(problem):
    (FOLDER / "outcome.json").write_text(json.dumps({"problem": problem}))
    os._exit(0)


def play(steps, ready=None, deadline=0.0):
    faulthandler.dump_traceback_later(PATIENCE, exit=True, file=sys.__stderr__)  # if QGIS freezes
    try:
        # QGIS 3.22 can crash if layers come or go while another thread starts to read one.
        if not user.iface.mapCanvas().isDrawing() and (ready is None or ready()):
            ready, deadline = next(steps), time.monotonic() + PATIENCE
        elif time.monotonic() > deadline:
            steps.throw(TimeoutError())
    except StopIteration:
        finish(None)
    except Exception:
        user.photograph("failure")
        finish(traceback.format_exc())
    QTimer.singleShot(20, lambda: play(steps, ready, deadline))


sys.excepthook = lambda *error: finish("".join(traceback.format_exception(*error)))
qgis.utils.showException = lambda *error, **_: sys.excepthook(*error[:3])  # else it waits in a dialog
faulthandler.enable(sys.__stderr__)  # a crash then names the step
user = User()
watch = QTimer()
watch.timeout.connect(user.answer_boxes)
watch.start(100)
QTimer.singleShot(0, lambda: play(runpy.run_path(os.environ["PLUMBLINE_WINDOW_SCENARIO"])["scenario"](user)))
