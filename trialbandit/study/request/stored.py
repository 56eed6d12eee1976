"""Reading a study that was accepted earlier, perhaps by another version.

It must open as it is, even if it would now be refused, or its entries would get other labels.
"""

from pydantic import ValidationInfo

# The validation context that says so.
AS_STORED = {"stored": True}


def is_stored(info: ValidationInfo) -> bool:
    return info.context is AS_STORED
