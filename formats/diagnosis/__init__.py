"""The mistakes that spoil a whole network, found by trying them one by one."""

from __future__ import annotations

from ...algorithms.diagnosis.trial import let_go
from .rivals import likely_kinds, rival_causes
from .search import REREAD, diagnose, diagnose_unread

__all__ = ["REREAD", "diagnose", "diagnose_unread", "let_go", "likely_kinds", "rival_causes"]
