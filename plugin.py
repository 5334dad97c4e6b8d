"""What QGIS loads: wiring only."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from .algorithms.language import set_language, tr
from .processing_provider.base import ICON
from .processing_provider.compat import save_default_style
from .processing_provider.packages import missing_packages
from .processing_provider.provider import Provider
from .ui.manual import START, page_url

MENU = "&Plumbline"


def _read_observations(*arguments: Any) -> Any:
    from .processing_provider.outputs.run_records import read_observations  # it loads SciPy

    return read_observations(*arguments)


class Plugin:
    """The Processing provider and the panel. ``qgis_process`` calls only ``initProcessing``."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.door: Any = None
        self.actions: list[QAction] = []
        # Only the window's own translation knows of qgis --lang.
        set_language((iface and QgsApplication.instance().translation()) or QgsApplication.locale())

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .ui.ways_in.front_door import FrontDoor, Services

        self.initProcessing()
        window = self.iface.mainWindow()
        manual = QAction(QgsApplication.getThemeIcon("/mActionHelpContents.svg"), tr("Manual"), window)
        manual.setObjectName("PlumblineHelpAction")
        manual.triggered.connect(self.open_manual)
        self.door = FrontDoor(
            self.iface, Services(missing_packages, _read_observations, save_default_style), manual
        )
        review = QAction(QIcon(ICON), tr("Plumbline panel"), window)
        review.setObjectName("PlumblineReviewAction")
        review.triggered.connect(self.door.toggle_panel)
        models = QAction(tr("Add the ready models to the toolbox"), window)
        models.setObjectName("PlumblineModelsAction")
        models.triggered.connect(self.add_models)
        self.actions = [review, *self.door.ways_in[:-1], models, manual]
        self.iface.addToolBarIcon(review)
        for action in self.actions:
            self.iface.addPluginToMenu(MENU, action)

    def add_models(self, *_: Any) -> None:
        from .processing_provider.ready_models import add_to_toolbox

        self._say(add_to_toolbox(), Qgis.MessageLevel.Info)

    def open_manual(self, *_: Any) -> None:
        url = page_url(START)
        if not QDesktopServices.openUrl(QUrl(url)):
            self._say(tr("Open this address in a web browser: {url}", url=url), Qgis.MessageLevel.Warning)

    def _say(self, text: str, level: Any) -> None:
        self.iface.messageBar().pushMessage("Plumbline", text, level)

    def unload(self) -> None:
        if self.door is not None:
            self.door.dispose()
            self.door = None
        for action in self.actions:
            self.iface.removeToolBarIcon(action)
            self.iface.removePluginMenu(MENU, action)
            action.setParent(None)
        self.actions = []
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
