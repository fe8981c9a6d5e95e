"""Convergence studies. A module of this package adds its own by listing them in `STUDIES`."""

from __future__ import annotations

import importlib
import pkgutil

from exdiv._studies.study import Study


def studies() -> dict[str, Study]:
    """Every study, by name."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    found = [study for module in modules for study in getattr(module, "STUDIES", ())]
    return {study.name: study for study in sorted(found, key=lambda study: study.name)}
