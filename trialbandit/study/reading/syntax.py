"""Why a text is not JSON. The parser only says where it stopped, and what it expected there."""

import re
import unicodedata
from json import JSONDecodeError

from trialbandit.study.reading.numbers import as_number

# The characters on each side of the place that are looked at.
_NEARBY = 300
_COMMENT = "JSON has no comments. Remove this one."
_QUOTES = 'JSON needs straight double quotes (").'
_EXAMPLE = '{"scenarios": "S7", "designs": "UCB"}'
_YAML = f"This looks like YAML. Write it as JSON, as in {_EXAMPLE}."
# How a text may start, after any comments, if it is something else altogether.
_OTHER_KINDS = {
    r"--.*\s+Content-Disposition": "This is a form upload. Send the JSON itself as the body.",
    r"---|%YAML|- |[A-Za-z_][\w -]*:(\s|$)": _YAML,
    r'"[^"]*"\s*:': "The settings need { before them and } after them.",
    r"list\(|[\w.]+\s*<-": "This is R code. jsonlite::toJSON(study, digits = NA) gives its JSON.",
    r"dict\(|\w+\s*=\s*(\{|dict\()": "This is Python code. json.dumps(study) gives its JSON.",
    r"\w+\s*=": f"These are key=value pairs. Write them as JSON, as in {_EXAMPLE}.",
    r"```": "Remove the ``` lines around the JSON.",
    r"\{\\rtf": "This is rich text (RTF). Save it as plain text.",
    r"<": "This is HTML or XML.",
    r"'\s*\{": "Remove the single quotes around it. Windows' command prompt passes them on.",
    r"(?i)@?[^\s{]+\.json\s*$": "This is a file's name, not its content. curl takes -d @FILE.",
}
_LITERALS = {"true": "true", "t": "true", "false": "false", "f": "false"} | dict.fromkeys(
    ("none", "null", "na", "nil", "undefined"), "null"
)


def explain(error: JSONDecodeError) -> str:
    text = error.doc.replace("\r\n", " \n").replace("\r", "\n")
    at, cause = _other_kind(text) or _cause(text, error.pos, error.msg)
    line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
    return f"This is not valid JSON at line {line}, column {column}. {cause}"


def _other_kind(text: str) -> tuple[int, str] | None:
    start = next(re.finditer(r"(?:\s|#.*)*+", text)).end()
    for pattern, cause in _OTHER_KINDS.items():
        if re.match(pattern, text[start : start + _NEARBY]):
            return start, cause
    return None


def _cause(text: str, at: int, message: str) -> tuple[int, str]:
    if message.startswith("Unterminated"):
        return at, 'The text that starts here has no closing quote (").'
    if message.startswith("Invalid control"):
        if text.startswith(("\n", " \n"), at):
            return at, 'A closing quote (") is missing on this line, or text runs over two lines.'
        return at, "Text cannot hold a tab or another control character."
    if message.startswith("Invalid \\"):
        return at, "Inside text, write a backslash as \\\\."
    end = len(text[:at].rstrip(" \t\n"))
    before, rest = text[max(end - _NEARBY, 0) : end], text[at : at + _NEARBY]
    if not rest:
        return end, "It ends too soon: a closing } or ] is missing, or it was cut short."
    # Python stops at a trailing comma from 3.13 on, and after it before that.
    if re.match(r",\s*[\]}]", rest) or (before.endswith(",") and rest[0] in "]}"):
        comma = at if rest[0] == "," else end - 1
        return comma, "JSON allows no trailing comma after the last entry. Remove it."
    if rest.startswith(("//", "/*", "#")):
        return at, _COMMENT
    if at == end and before.endswith('"') and "delimiter" in message and rest[0].isalnum():
        if re.search("[“”]", before.rpartition("\n")[2]):
            return at, _QUOTES
        return at, 'A closing quote (") is missing before this, or one inside text lacks its \\.'
    if re.search(r"\d$", before) and re.match(r"\s\d{3}(?![\d.])", text[end : end + 5]):
        return end, "Write a number without spaces in it, or put a comma between two numbers."
    if not before and rest[0].isalpha():
        return at, f"It must start with {{, as in {_EXAMPLE}."
    found = _in_number(text, at, message)
    return found or (at, _in_word(rest, '"' in text) or _in_marks(before, rest, message))


def _in_number(text: str, at: int, message: str) -> tuple[int, str] | None:
    """The parser may have read a number's start as a whole one, and stopped within it."""
    start = at
    # Only where a key should follow is a comma between digits surely a part of a number.
    marks = ",." if "property name" in message else "."
    while start > max(at - _NEARBY, 0) and text[start - 1] in f"0123456789-{marks}":
        start -= 1
    start += text[start] == ","
    match = re.match(rf"[-+−–]?[\d.][\w{marks}/:^*·]*(?: ?%)?", text[start:][:_NEARBY])
    if not match or start + match.end() <= at:
        return None
    written = match[0].rstrip(",")
    if re.fullmatch(r"[\d.]+(:[\d.]+)+", written):
        return start, "JSON has no ratios or ranges. Write a list of numbers, as in [1, 2]."
    if re.fullmatch(r"0\d+", written) and text[start - 1 : start] == ",":
        return start, "A number takes a decimal point, not a comma, and no thousands separator."
    if (number := as_number(written, whole=bool(re.match(r"[1-9]\d*,\d{3}\b", written)))) is None:
        return None
    return (start, f"Write {written} as {number}.") if number != written else None


def _in_word(rest: str, any_quotes: bool) -> str | None:
    if re.match(r"c\(|\(", rest):
        return "A list goes in square brackets, as in [0.3, 0.5]."
    if re.match(r"(list|dict)\(", rest):
        return 'Settings go in braces, as in {"rule": "GI"}, and a list in square brackets.'
    if re.match(r"[\w.]+\(", rest):
        return "JSON cannot call a function. Write its numbers out."
    if not (word := re.match(r"[^\W\d]\w{0,40}", rest)):
        return None
    is_key = re.match(r"\w+\s*[:=]", rest)
    if not is_key and (literal := _LITERALS.get(word[0].lower())):
        return None if literal == word[0] else f"Write {word[0]} as {literal}."
    shell = "" if any_quotes else " If a shell removed yours, put the study in a file."
    return f'Keys and names go in double quotes, as in "{word[0]}".{shell}'


def _in_marks(before: str, rest: str, message: str) -> str:
    mark = rest[0]
    if mark in "'“”„‘’«»`":
        return _QUOTES
    if mark == "\\":
        return "Remove the backslash: a quote needs one only inside text."
    if not mark.isprintable() or mark.isspace():
        name = unicodedata.name(mark, "control character").lower()
        return f"There is an invisible {name} (U+{ord(mark):04X}). Type a plain space instead."
    if message.startswith("Extra data"):
        return "There is more after the end. Look for one } too many, or for a second study."
    if "':'" in message:
        if mark in ",}":
            return "This key has no value. A list goes in square brackets, [ ], not in { }."
        return "A colon (:) must come between a key and its value."
    if "','" in message:
        if mark in "]}":
            return f"This {mark} does not match the last bracket that was opened."
        if mark == ":":
            return "A key and its value must be inside braces, { }. Is a ] missing before this?"
        if mark == ";":
            return "Entries are separated by commas, not semicolons."
        return "A comma is missing before this."
    if mark == "," and before.endswith((",", "[", "{")):
        return "There is a comma too many."
    if "property name" in message:
        return "A key in double quotes must come here. A list goes in [ ], not in { }."
    return "A value must come here: a number, text in double quotes, a list or an object."
