"""The base class of every algorithm. Nothing here loads NumPy or SciPy until one is run."""

from __future__ import annotations

import html
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms.language import phrase, tr
from ..algorithms.messages import CancelledError, PlumblineError
from ..ui.manual import page_url
from ..ui.runs.starting import has_dialogs, prefill
from .compat import plain_text_path
from .inputs.lookup import Opened
from .packages import missing_packages
from .parameter_labels import in_the_dialog
from .parameters import fold, optional, switch

if TYPE_CHECKING:
    from .job import Job

ICON = str(Path(__file__).resolve().parent.parent / "icons" / "plumbline.svg")
GROUPS = {
    "data": phrase("Data"),
    "check": phrase("Checks before adjusting"),
    "adjust": phrase("Adjustment"),
    "monitor": phrase("Monitoring"),
}


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names itself, declares its parameters and fills in ``compute``.

    ``compute`` imports what it needs itself, so that loading the plugin stays light.
    """

    ID = ""
    GROUP = ""  # a key of GROUPS
    TITLE = ""  # this and the texts below are marked with phrase()
    TAGS = ""  # comma-separated
    HELP: tuple[str, ...] = ()  # paragraphs; the first is the summary
    EXAMPLE = ""
    PAGE = ""  # of the manual, if it is not named as ID
    FOLDED: tuple[str, ...] = ()  # parameters that go under Advanced here, to make room for its own
    LISTS: tuple[str, ...] = ()  # tables of observations that may be layers of points instead

    def __init__(self) -> None:
        super().__init__()
        self.files_unless_chosen: list[str] = []  # of the run whose dialog the panel has opened again
        self._job: Job | None = None
        self._opened: Opened | None = None

    def compute(self, job: Job) -> dict[str, Any]:
        """Read, call and write through ``job``; return the output values."""
        raise NotImplementedError

    def declare(self, *definitions: Any) -> None:
        """Add parameters and output values."""
        names = [definition.name() for definition in definitions]
        if "OUTPUT_REPORT" in names and "ALL_ROWS" not in names:
            label, why = (
                tr("List all rows in the report"),
                tr("Off: a table of over 1,000 rows shows only its worst."),
            )
            definitions += (optional(switch("ALL_ROWS", label, why, advanced=True)),)
        for definition in definitions:
            if definition.name() in self.FOLDED:
                fold(definition)
            add = self.addParameter if hasattr(definition, "isDestination") else self.addOutput
            if not add(definition):
                raise ValueError(f"{self.ID} declares {definition.name()} twice")
        if has_dialogs():
            prefill(self)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUPS[self.GROUP])

    def tags(self) -> list[str]:
        return [tag.strip() for tag in dict.fromkeys(f"{self.TAGS},{tr(self.TAGS)}".split(","))]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortDescription(self) -> str:
        return tr(self.HELP[0])

    def shortHelpString(self) -> str:
        paragraphs = [html.escape(tr(text), quote=False) for text in self.HELP]
        example = f"<b>{tr('Example')}.</b> {html.escape(tr(self.EXAMPLE), quote=False)}"
        return "\n".join([*paragraphs, example])

    def helpUrl(self) -> str:
        return page_url(self.PAGE or self.ID)

    def canExecute(self) -> tuple[bool, str]:
        advice = missing_packages()
        return not advice, advice

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        if self.files_unless_chosen and not (parameters.get("FILES") or parameters.get("OBSERVATIONS")):
            return {**parameters, "FILES": self.files_unless_chosen}
        return parameters

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """QGIS cannot open some text files that we read, such as one that starts with a bare title."""
        stand_ins = {
            definition.name(): QgsVectorLayer("None", "table", "memory")
            for definition in self.parameterDefinitions()
            if definition.type() == "source" and plain_text_path(parameters.get(definition.name()))
        }
        return super().checkParameterValues({**parameters, **stand_ins}, context)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any
    ) -> bool:
        self._opened = Opened(self, parameters, context)
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        if advice := missing_packages():  # scripts do not ask canExecute
            raise QgsProcessingException(advice)
        from .job import Job

        opened, self._opened = self._opened or Opened(self, parameters, context), None
        try:
            job = Job(self, parameters, context, feedback or QgsProcessingFeedback(), opened)
            values = job.deliver(self._computed(job))
        except CancelledError:
            message = tr("Cancelled. Nothing was written.")
        except PlumblineError as error:
            message = "\n".join([str(error), *in_the_dialog(self, str(error))])
        except MemoryError:
            message = tr("There is not enough memory for this network. Close other programs, or split it.")
        else:
            self._job = job
            return values
        raise QgsProcessingException(message)  # outside the handlers, so that no traceback is chained

    def _computed(self, job: Job) -> dict[str, Any]:
        try:
            return self.compute(job)
        except PlumblineError as error:
            job.tell(error.notes)
            raise

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        if self._job is not None:
            self._job.outputs.style(context)
            self._job = None
        return {}
