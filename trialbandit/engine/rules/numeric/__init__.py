"""The rules as they read numeric outcomes. Importing a family registers it with `numeric_rule`."""

import pkgutil
from importlib import import_module

from trialbandit.engine.rules.numeric.rule import numeric_rule

__all__ = ["numeric_rule"]

for _family in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_family.name}")
