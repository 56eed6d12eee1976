"""Checks a sentence's numbers against the cells, and its words against the study's."""

import re
from string import ascii_uppercase

_NUMBER = re.compile(r"(?<![\w.])([-+]?\d+(?:,\d{3})*(?:\.(\d+))?)(%?)(?:(?: points)? for <(\w)>)?")
_BROKEN = re.compile(
    r"\b(nan|None|inf)\b|(?<![\d.])0(\.0+)?%? (fewer|more)|  |\.\.| [,.]| 1 points"
)
_BOUNDS = "efficacy", "futility"
# These name a setting, which has both outcomes in any study.
_SETTINGS = re.compile(r"% of successes|share of successes missing|as successes or failures")


def _without_names(text, sheet):
    """Designs become <A>, <B> and so on. Other names, and arms' numbers, go."""
    labels = list(dict.fromkeys(cell.design for cell in sheet.cells))
    letters = dict(zip(labels, ascii_uppercase, strict=False))
    pattern = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    text = re.sub(
        rf"'({pattern})'|\b({pattern})(?!\w)", lambda m: f"<{letters[m[1] or m[2]]}>", text
    )
    return re.sub(r"(?<!\w)'[^']*'|\barm \d", "<>", text), letters


def _settings(sheet):
    """The shares, and the counts, that a sentence may quote as settings."""
    shares = {0.95}
    for cell in sheet.cells:
        shares |= {*cell.rates[0], *cell.rates[1], cell.alpha, (cell.search or {}).get("power", 0)}
    if sheet.has_plan:
        shares |= {*sheet.planned_rates[0], *sheet.planned_rates[1]}
    counts = {sheet.cells[0].trials, *(cell.n for cell in sheet.cells if not cell.search)}
    thresholds = re.findall(r"'threshold': ([-\d.]+)", str(sheet.request))
    return shares, counts | set(map(float, thresholds))


def check_sentence(text, sheet):
    """`sheet.figures` must hold what the check of its claim found in the cells."""
    assert text.endswith("."), text
    assert not _BROKEN.search(text), text
    plain, letters = _without_names(text, sheet)
    shares, counts = _settings(sheet)
    for number, decimals, percent, letter in _NUMBER.findall(plain):
        value, scale = float(number.replace(",", "")), 100 if percent else 1
        own = [figure for figure, design in sheet.figures if letter in ("", letters[design])]
        is_figure = any(abs(scale * x - value) <= 0.5 / 10 ** len(decimals) + 1e-9 for x in own)
        is_setting = any(abs(scale * x - value) < 1e-9 for x in (shares if percent else counts))
        assert is_figure or is_setting, f"{number}{percent} in: {text}"
    if not any(cell.has_control for cell in sheet.cells):
        assert "control" not in plain, text
        # Only the kinds of bound that were written appear.
        given = (cell.stopping.get(kind) or {} for cell in sheet.cells for kind in _BOUNDS)
        assert "z =" not in plain or any(bound.get("z") is not None for bound in given), text
    if sheet.cells[0].sd:
        assert not re.search("success|failure", plain), text
    if all(cell.json["scenario"].get("failure") for cell in sheet.cells):
        assert not re.search(r"\bsuccess", _SETTINGS.sub("", plain)), text
