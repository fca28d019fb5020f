"""XML from a user's file."""

from __future__ import annotations

import math
from xml.etree import ElementTree  # nosec B405

from ..errors import InputError
from .text import decode


def parse_xml(data: bytes) -> ElementTree.Element:
    """Parse XML and return its root. Entities, which can swell without limit, are refused."""
    text = decode(data).lstrip()
    if "<!ENTITY" in text:
        raise InputError("XML that declares entities is not read.")
    try:
        return ElementTree.fromstring(text)  # nosec B314
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the XML is damaged ({error}).") from error


def number_in(text: str | None) -> float | None:
    """Read the text of an element or attribute as a finite number, if it is one."""
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None
