"""Text that a spreadsheet leaves as it is. Quotes alone do not keep it from reading a number."""

import re

# Longer ones are shown as 1.2E+11, and saved that way.
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")
# In English and the languages around the North Sea and the Baltic.
_TRUTH = re.compile(
    "true|false|waar|onwaar|wahr|falsch|vrai|faux|sant|falskt|sann|usann|sand|falsk|tosi|epätosi|"
    "prawda|fałsz"
)
_IN_A_DATE = re.compile(
    "jan(uary?|uari|v|vier)?|feb(ruary?|ruari)?|f[eé]vr?(ier)?|m[aä]r(ch|s|ts|z)?|maart|mr[tz]|"
    "apr(il)?|avr(il)?|ma[yij]|mei|ju[nl][eiy]?|juin|juil(let)?|aug(ust(i|us)?)?|août|"
    "sep(t|tember|tembre)?|o[ck]t(ober|obre)?|nov(ember|embre)?|d[eé][cz](ember|embre)?|"
    "(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|[ap]m"
)
# As in 1E5, 3 p, 2026-03-01T06:00Z and 5 kr.
_IN_A_NUMBER = re.compile("[aeptz]|kr|eur|zł")


def text_cell(text: str) -> str:
    """In quotes; and as a formula that gives the text, if a spreadsheet would change it."""
    return _quoted(f"={_quoted(text)}" if _would_change(text) else text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _would_change(text: str) -> bool:
    if _WHOLE_NUMBER.fullmatch(text):
        return False
    folded = text.lower()
    if text != text.strip() or text.startswith(tuple("=+-@#")) or _TRUTH.fullmatch(folded):
        return True
    return any(map(str.isdigit, text)) and all(
        _IN_A_DATE.fullmatch(word) or (_IN_A_NUMBER.fullmatch(word) and not text[0].isalpha())
        for word in re.findall(r"[^\W\d]+", folded)
    )
