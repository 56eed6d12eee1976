"""The allocation rules, a file per family. Importing a family registers it with `rule_for`."""

from trialbandit.rules import belief, fixed, gittins, thompson, upper_bound, urn
from trialbandit.rules.rule import Rule, rule_for

__all__ = ["Rule", "belief", "fixed", "gittins", "rule_for", "thompson", "upper_bound", "urn"]
