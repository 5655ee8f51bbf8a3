"""The diagnostics file through which FEWS's General Adapter learns how a run went."""

import logging
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hydrobridge.formats.fews.xml import PI_NAMESPACE, legal_text
from hydrobridge.notes import Note

_LEVELS = {logging.CRITICAL: 0, logging.ERROR: 1, logging.WARNING: 2, logging.INFO: 3}
_DEBUG = 4


def diag_xml(lines: Sequence[Note]) -> bytes:
    root = Element("Diag", xmlns=PI_NAMESPACE, version="1.2")
    for line in lines:
        SubElement(
            root,
            "line",
            level=str(_LEVELS.get(line.level, _DEBUG)),
            description=legal_text(line.text),
        )
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"
