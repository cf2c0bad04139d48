"""What people write in a condition from SQL, a spreadsheet or C, and how Python spells it."""

from __future__ import annotations

import re

_SIGNS = {"=": "==", "===": "==", "<>": "!=", "!==": "!=", "=>": ">=", "=<": "<="}
_SIGNS |= {"≠": "!=", "≥": ">=", "≤": "<=", "&&": "and", "||": "or", "!": "not"}
_PIECES = re.compile(
    r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]+`|[@.]\w+"""
    r"|[‘“„](?P<curly>[^‘’“”„]*)[’”“]"
    r"|(?P<list>\b(?i:in)\s*[\[({])|(?P<close>[])}])"
    r"|(?P<word>\b(?i:and|or|not|is|null)\b)"
    r"|(?P<thousands>(?<![\w,])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?!\w|,[0-9]))"
    r"|(?P<fraction>(?<![\w,])[0-9]+,[0-9]+(?![\w,.]))"
    r"|(?P<sign>[=!<>]+|&&|\|\||[≠≥≤])",
    re.DOTALL,
)


def respelled(text: str) -> str:
    """It is only ever shown, so that whoever wrote the text decides whether it means the same."""
    in_list = False

    def mended(piece: re.Match[str]) -> str:
        nonlocal in_list
        written = piece[0]
        match piece.lastgroup:
            case "curly":
                return repr(piece["curly"])
            case "list" | "close":
                in_list = piece.lastgroup == "list"
                return written.lower()
            case "word":
                return "None" if written.lower() == "null" else written.lower()
            case "thousands" if not in_list or ",0" in written:
                return written.replace(",", "")
            case "fraction" if not in_list:
                return written.replace(",", ".")
            case "sign" if (sign := _SIGNS.get(written)) is not None:
                before, after = text[: piece.start()][-1:], text[piece.end() :][:1]
                if sign.isalpha():
                    return " " * (before not in " (") + sign + " " * (after != " ")
                return sign
        return written

    return _PIECES.sub(mended, text)


def groups_thousands(text: str) -> bool:
    """Whether it has a number such as 1,000, which in a list Python would take for 1 and 0."""
    return any(",000" in (piece["thousands"] or "") for piece in _PIECES.finditer(text))
