"""The allocation rules, a file per family. Importing a family registers it with `rule_for`."""

import pkgutil
from importlib import import_module

from trialbandit.engine.rules.rule import Rule, rule_for

__all__ = ["Rule", "rule_for"]

for _family in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_family.name}")
