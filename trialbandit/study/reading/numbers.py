"""Numbers as people write them, and what JSON wants in their place."""

import re
import unicodedata
from decimal import Decimal

_LONGEST = 200
_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?"
_GROUPED = r"[1-9]\d{0,2}([,. _'’])\d{3}(?:\1\d{3})*"
_CONTROL = re.compile(r"control|ctrl|placebo|standard|usual|sham|reference|^soc$", re.IGNORECASE)


def as_number(text: str, whole: bool = False) -> str | None:
    """The JSON for one number. `whole` decides whether 10.000 has thousands or decimals."""
    text = _plain(text)
    if match := re.fullmatch(r"(.*?) ?(?:%|per ?cent)", text):
        number = as_number(match[1])
        return number and _written(Decimal(number) / 100)
    match = re.fullmatch(_GROUPED, text)
    if match and (whole or match[1] not in ",." or text.count(match[1]) > 1):
        return text.replace(match[1], "")
    if match := re.fullmatch(r"(\d+) ?/ ?([1-9]\d*)", text):
        return f"{int(match[1]) / int(match[2]):.6g}"
    if match := re.fullmatch(r"(\d+(?:\.\d+)?)k", text):
        return _written(Decimal(match[1]) * 1000)
    if match := re.fullmatch(r"10(?:\^|\*\*)(\d)", text):
        return str(10 ** int(match[1]))
    text = text.removesuffix("l")
    if not whole:
        text = re.sub(r"[,·]", ".", text)
    return _written(Decimal(text)) if re.fullmatch(_DECIMAL, text) else None


def as_list(text: str, separator: str = r"; ?|, | vs\.? | ") -> str | None:
    """The JSON for several numbers in one piece of text."""
    text = re.sub(r"^(?:c?\(|\[) ?| ?[)\]]$", "", _plain(text))
    parts = re.split(separator, text)
    numbers = [as_number(part) for part in (parts if len(parts) > 1 else text.split(","))]
    return f"[{', '.join(map(str, numbers))}]" if len(numbers) > 1 and all(numbers) else None


def control_first(named: dict[str, object]) -> list[object]:
    """The values of an object whose keys are the arms' names."""
    return [named[name] for name in sorted(named, key=lambda name: not _CONTROL.search(str(name)))]


def _plain(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("⁄", "/")
    return " ".join(text.lower().split())


def _written(number: Decimal) -> str:
    return f"{number.normalize():f}"
