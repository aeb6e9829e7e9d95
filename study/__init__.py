"""The Python API: `Study.open(path).run("pfha")["joint_failure"]`. Everything else in damrisk is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from damrisk.core.errors import Cancelled, InputError

if TYPE_CHECKING:
    from damrisk.study.base.results import Result
    from damrisk.study.framework.problem import Problem
    from damrisk.study.study import Study

__all__ = ["Cancelled", "InputError", "Problem", "Result", "Study"]
_HOMES = {"Problem": "framework.problem", "Result": "base.results", "Study": "study"}


def __getattr__(name: str) -> Any:
    """Load on first use, so that reading one table does not wait for the GIS libraries."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
