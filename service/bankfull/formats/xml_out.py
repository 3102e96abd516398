"""Building XML in which any text stays text."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: Element, tag: str, text: object = None, /, **attributes: str) -> Element:
    """Characters that XML cannot carry at all are replaced."""
    child = SubElement(
        parent, tag, {name: _NOT_XML.sub("\ufffd", value) for name, value in attributes.items()}
    )
    if text is not None:
        child.text = _NOT_XML.sub("\ufffd", str(text))
    return child


def add_each(parent: Element, **texts: object) -> None:
    """An element for each that is not None, in the order given."""
    for tag, text in texts.items():
        if text is not None:
            add(parent, tag, text)


def to_bytes(root: Element) -> bytes:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'.encode()
