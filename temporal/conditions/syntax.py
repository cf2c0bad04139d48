"""Reading a condition's text. Python's parser makes the tree, and nothing ever evaluates it."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator

from actorgraph.temporal.errors import InputError

from .slips import groups_thousands, respelled

MAX_LENGTH = 10_000  # characters
MAX_DEPTH = 50

_PIECES = re.compile(
    r"""(?P<text>'''(?:\\.|[^\\])*?'''|\"\"\"(?:\\.|[^\\])*?\"\"\""""
    r"""|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
    r"|`(?P<quoted>[^`]+)`|@(?P<value>[^\W\d]\w*)|(?P<bracket>[][(){}])|(?P<space>[\r\n])"
    r"|(?P<stray>['\"`#])",
    re.DOTALL,
)
_KNOWN_ESCAPE = re.compile(r"\\([\n\\'\"abfnrtv0-7xNuU])|\\")
_ALLOWED = (
    *(ast.BoolOp, ast.Compare, ast.BinOp, ast.UnaryOp, ast.Name, ast.Constant),
    *(ast.List, ast.Tuple, ast.Set, ast.boolop, ast.cmpop, ast.expr_context),
    *(ast.Not, ast.USub, ast.UAdd, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv),
    *(ast.Mod, ast.Pow),
)
_REFUSED: dict[type, str] = {
    ast.Attribute: "an attribute. Put a name that has a dot in backticks",
    ast.Call: "a call. Compute the value first, and pass it as @name",
    ast.BitAnd: "'&'. Write 'and'",
    ast.BitOr: "'|'. Write 'or'",
    ast.Invert: "'~'. Write 'not'",
}


class Given(ast.expr):
    """`@name`."""

    name: str


def quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else f"{text[:77]}...")


def pointing_at(text: str, place: int) -> str:
    """For the end of an error's sentence."""
    rest = text[place : place + 20]
    return f"at character {place + 1}, {f'before {rest!r}' if rest else 'which is its end'}."


def parse(text: str, dotted: bool = False) -> ast.expr:
    """The tree, in which a name in backticks is an `ast.Name` like any other. If it is `dotted`,
    so is `p.amount`."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the condition has {len(text):,} characters, and at most {MAX_LENGTH:,} are read. "
            "Pass a long list as a value, as in where('src in @ids', ids=ids)."
        )
    try:
        tree = _tree(text, dotted)
    except InputError:
        _offer_respelling(text, dotted)
        raise
    if "," in text and (groups_thousands(text) or _has_bare_list(tree)):
        _offer_respelling(text, dotted)
    return tree


def _offer_respelling(text: str, dotted: bool) -> None:
    """Raises, if the text can be read once it is spelled as in Python."""
    if (meant := respelled(text)) == text:
        return
    try:
        _tree(meant, dotted)
    except InputError:
        return
    shown = meant if len(meant) <= 400 else f"{meant[:397]}..."
    raise InputError(
        f"cannot read the condition {quoted(text)}. Write it as in Python: {shown}"
    ) from None


def _has_bare_list(tree: ast.expr) -> bool:
    """As Python finds in `amount > 1,500`."""
    tuples = (node for node in ast.walk(tree) if isinstance(node, ast.Tuple))
    listed = {
        right
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        for sign, right in zip(node.ops, node.comparators, strict=True)
        if isinstance(sign, ast.In | ast.NotIn)
    }
    return any(node not in listed for node in tuples)


def _tree(text: str, dotted: bool) -> ast.expr:
    source, stand_ins, places = _as_python(text)
    try:
        tree = ast.parse(source.strip(), mode="eval")
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        offset = getattr(error, "offset", 0) or len(source) + 1
        place = places[min(offset - 1 + len(source) - len(source.lstrip()), len(places) - 1)]
        raise _unreadable(text, getattr(error, "msg", str(error)), place) from None
    _check(tree.body, text, 0, dotted)
    return _Restore(stand_ins).visit(tree.body)


def given_names(tree: ast.expr) -> Iterator[str]:
    return (node.name for node in ast.walk(tree) if isinstance(node, Given))


def _as_python(text: str) -> tuple[str, dict[str, ast.expr], list[int]]:
    """With a new identifier for each `@name` and each name in backticks; and for each of its
    characters and its end, the place in the text."""
    prefix, depth = "_q", 0
    while prefix in text:
        prefix += "q"
    stand_ins: dict[str, ast.expr] = {}

    def replaced(piece: re.Match[str]) -> str:
        nonlocal depth
        if piece["stray"]:
            raise _unreadable(text, f"the {piece[0]} is astray", piece.start())
        if piece["text"]:  # Python would warn of an unknown escape, and keep its backslash
            raw = text[: piece.start()].endswith(("r", "R")) and not re.search(
                r"\w[rR]$", text[max(piece.start() - 2, 0) : piece.start()]
            )
            return piece[0] if raw else _KNOWN_ESCAPE.sub(_kept_backslash, piece[0])
        if piece["bracket"]:
            depth += 1 if piece[0] in "([{" else -1
            if depth > MAX_DEPTH:
                raise _too_deep()
            return piece[0]
        if piece["space"]:
            return " "
        node: ast.expr = ast.Name(piece["quoted"] or "", ast.Load())
        if piece["value"]:
            node = Given()
            node.name = piece["value"]
        stand_ins[name := f"{prefix}{len(stand_ins)}"] = node
        return f" {name} "

    source, places, done = "", list[int](), 0
    for piece in _PIECES.finditer(text):
        source += text[done : piece.start()] + (new := replaced(piece))
        places += *range(done, piece.start()), *[piece.start()] * len(new)
        done = piece.end()
    return source + text[done:], stand_ins, [*places, *range(done, len(text) + 1)]


def _kept_backslash(escape: re.Match[str]) -> str:
    return escape[0] if escape[1] else "\\\\"


class _Restore(ast.NodeTransformer):
    def __init__(self, stand_ins: dict[str, ast.expr]) -> None:
        self._stand_ins = stand_ins

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._stand_ins.get(node.id, node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        variable, key = self.visit(node.value), self.visit(ast.Name(node.attr))
        if not (isinstance(variable, ast.Name) and isinstance(key, ast.Name)):
            raise InputError("in a condition, a dot goes between a variable and a name: p.amount.")
        return ast.Name(f"{variable.id}.{key.id}", ast.Load())


def _check(node: ast.AST, text: str, depth: int, dotted: bool) -> None:
    if dotted and isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return
    if not isinstance(node, _ALLOWED):
        what = _REFUSED.get(
            type(node),
            "something other than names, literals, comparisons, arithmetic, 'and', 'or' and 'not'",
        )
        raise InputError(f"cannot use the condition {quoted(text)}: it has {what}.")
    if depth > MAX_DEPTH:
        raise _too_deep()
    for child in ast.iter_child_nodes(node):
        _check(child, text, depth + isinstance(child, ast.expr), dotted)


def _too_deep() -> InputError:
    return InputError(
        f"the condition is nested more than {MAX_DEPTH} deep. Split it among several calls."
    )


def _unreadable(text: str, reason: str, place: int) -> InputError:
    return InputError(
        f"cannot read the condition {quoted(text)}: {reason}. "
        "Write it as in Python, such as \"amount >= 100 and currency == 'EUR'\". "
        f"The fault is {pointing_at(text, place)}"
    )
