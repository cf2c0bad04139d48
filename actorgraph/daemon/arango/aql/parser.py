"""From a query's text and its bound parameters to a `Query`."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from typing import Any

import lark

from ..errors import Code, Refusal
from . import syntax
from .syntax import Expression, Operation, Value

MAX_LENGTH = 100_000  # characters

SUPPORTED = (
    "The queries supported are `FOR x IN <collection | @@name | PREGEL_RESULT(id[, true])>`, then "
    "any of FILTER, SORT and LIMIT, then RETURN of x, an attribute or an object; and "
    "`RETURN PREGEL_RESULT(id[, true])`."
)

_GRAMMAR = r"""
start: _FOR name _IN source clause* _RETURN any -> loop
     | _RETURN pregel                           -> whole
?source: name -> documents | COLLECTION -> bound_documents | pregel
pregel: _PREGEL_RESULT "(" constant ["," constant] ")"

?clause: _FILTER any                     -> filter
       | _SORT key ("," key)*            -> sort
       | _LIMIT constant ["," constant]  -> limit
key: any [ASC | DESC]

?any: either | either "?" any ":" any -> choice
?either: all ((_OR | "||") all)*
?all: equality ((_AND | "&&") equality)*
?equality: membership | equality EQUALS membership -> comparison
?membership: order | membership _IN order -> within | membership _NOT _IN order -> outside
?order: unary | order ORDERS unary -> comparison
?unary: atom | (_NOT | "!") unary -> negation
?atom: constant
     | name                            -> variable
     | atom "." name                   -> attribute
     | atom "." BOUND                  -> bound_attribute
     | atom "[" any "]"                -> element
     | "[" (any ("," any)* ","?)? "]"  -> array
     | "{" (member ("," member)* ","?)? "}" -> object
     | "(" any ")"
     | name "(" any "," any ")"        -> call
member: (name | text) ":" any | name -> shorthand
?constant: NUMBER -> number | text -> literal | BOUND -> bound
         | _TRUE -> true | _FALSE -> false | _NULL -> null
name: NAME | QUOTED_NAME
text: TEXT

EQUALS.2: "==" | "!="
ORDERS: "<=" | ">=" | "<" | ">"
NAME: /[A-Za-z_$][A-Za-z0-9_]*/
QUOTED_NAME: /`(?:[^`\\]|\\.)+`/s
TEXT: /"(?:[^"\\]|\\.)*"/s | /'(?:[^'\\]|\\.)*'/s
NUMBER: /[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w)/
BOUND: /@[A-Za-z0-9_]+/
COLLECTION: /@@[A-Za-z0-9_]+/
ASC.2: /ASC\b/i
DESC.2: /DESC\b/i
%ignore /\s+/
%ignore /\/\/[^\n]*/
%ignore /\/\*.*?\*\//s
"""
_KEYWORDS = "FOR IN RETURN FILTER SORT LIMIT AND OR NOT TRUE FALSE NULL PREGEL_RESULT"
_ESCAPES = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}


@functools.cache
def _parser() -> lark.Lark:
    keywords = "".join(f"_{word}.2: /{word}\\b/i\n" for word in _KEYWORDS.split())
    return lark.Lark(_GRAMMAR + keywords, parser="lalr")


def parse(text: str, bindings: Mapping[str, Any]) -> syntax.Query:
    if len(text) > MAX_LENGTH:
        raise _not_understood(f"it has over {MAX_LENGTH:,} characters, so bind its long values")
    try:
        tree = _parser().parse(text)
    except lark.UnexpectedInput as error:
        ended = isinstance(error, lark.UnexpectedToken) and error.token.type == "$END"
        near = text[error.pos_in_stream or 0 :][:30]
        place = f"at line {error.line}, column {error.column}, near {near!r}"
        raise _not_understood("it ends too soon" if ended else place) from None
    builder = _Builder(bindings)
    try:
        query = builder.transform(tree)
    except lark.exceptions.VisitError as error:
        if isinstance(error.orig_exc, Refusal):
            raise error.orig_exc from None
        raise _not_understood(str(error.orig_exc)) from None
    except RecursionError:
        raise _not_understood("it nests too deeply") from None
    for name in bindings.keys() - builder.used:
        raise Refusal(Code.UNUSED_BINDING, f"the query does not use the bind parameter {name!r}.")
    return query


def _not_understood(reason: str) -> Refusal:
    return Refusal(Code.BAD_QUERY, f"cannot understand the query: {reason}. {SUPPORTED}")


def _unquoted(token: str) -> str:
    def character(match: re.Match[str]) -> str:
        return chr(int(match[1], 16)) if match[1] else _ESCAPES.get(match[2], match[2])

    text = re.sub(r"(?s)\\(?:u([0-9a-fA-F]{4})|(.))", character, token[1:-1])
    return text.encode("utf-16", "surrogatepass").decode("utf-16")  # joins escaped pairs


def _count(value: Any) -> int:
    if type(value) not in (int, float) or value < 0 or value != int(value):
        raise _not_understood(f"LIMIT takes whole numbers from 0, not {value!r}")
    return int(value)


@lark.v_args(inline=True)
class _Builder(lark.Transformer[lark.Token, syntax.Query]):
    """A method for each rule of the grammar."""

    def __init__(self, bindings: Mapping[str, Any]) -> None:
        super().__init__(visit_tokens=False)
        self._bindings = bindings
        self._variables: set[str] = set()
        self.used: set[str] = set()

    def loop(self, variable: str, source: Any, *rest: Any) -> syntax.Query:
        for name in sorted(self._variables - {variable}):
            raise _not_understood(f"{name!r} is not its variable, which is {variable!r}")
        return syntax.Query(source, rest[:-1], rest[-1])

    def whole(self, source: syntax.PregelResult) -> syntax.Query:
        return syntax.Query(source, (), None)

    def documents(self, name: str) -> syntax.Documents:
        return syntax.Documents(name)

    def bound_documents(self, token: str) -> syntax.Documents:
        name = self.bound(token).value
        if not isinstance(name, str):
            raise Refusal(Code.BAD_BINDING, f"{token} takes a collection's name, not {name!r}.")
        return syntax.Documents(name)

    def pregel(self, job: Value, with_id: Value | None) -> syntax.PregelResult:
        flag = False if with_id is None else with_id.value
        if type(job.value) not in (int, str) or not isinstance(flag, bool):
            raise _not_understood("PREGEL_RESULT takes a job's id, and then true or false")
        return syntax.PregelResult(str(job.value), flag)

    def filter(self, condition: Expression) -> syntax.Filter:
        return syntax.Filter(condition)

    def sort(self, *keys: tuple[Expression, bool]) -> syntax.Sort:
        return syntax.Sort(keys)

    def key(self, key: Expression, direction: str | None) -> tuple[Expression, bool]:
        return key, direction is not None and direction.upper() == "DESC"

    def limit(self, first: Value, second: Value | None) -> syntax.Limit:
        offset, count = (0, first.value) if second is None else (first.value, second.value)
        return syntax.Limit(_count(offset), None if count is None else _count(count))

    def choice(self, *operands: Expression) -> Operation:
        return Operation("?", operands)

    def call(self, function: str, *operands: Expression) -> Operation:
        if function.upper() != "HAS":
            raise _not_understood(f"the only function in an expression is HAS, not {function[:30]}")
        return Operation("HAS", operands)

    def either(self, *operands: Expression) -> Operation:
        return Operation("OR", operands)

    def all(self, *operands: Expression) -> Operation:
        return Operation("AND", operands)

    def comparison(self, left: Expression, operator: str, right: Expression) -> Operation:
        return Operation(str(operator), (left, right))

    def within(self, *operands: Expression) -> Operation:
        return Operation("IN", operands)

    def outside(self, *operands: Expression) -> Operation:
        return Operation("NOT IN", operands)

    def negation(self, operand: Expression) -> Operation:
        return Operation("NOT", (operand,))

    def variable(self, name: str) -> syntax.Current:
        self._variables.add(name)
        return syntax.Current()

    def attribute(self, subject: Expression, name: str) -> syntax.Access:
        return syntax.Access(subject, Value(name))

    def bound_attribute(self, subject: Expression, token: str) -> Expression:
        value = self.bound(token).value
        path = value if isinstance(value, list) and value else [value]
        if not all(isinstance(name, str) for name in path):
            raise Refusal(Code.BAD_BINDING, f"{token} takes an attribute's name, not {value!r}.")
        return functools.reduce(self.attribute, path, subject)

    def element(self, subject: Expression, key: Expression) -> syntax.Access:
        return syntax.Access(subject, key)

    def array(self, *items: Expression) -> syntax.Array | Value:
        values = [item.value for item in items if isinstance(item, Value)]
        return Value(values) if len(values) == len(items) else syntax.Array(items)

    def object(self, *members: tuple[str, Expression]) -> syntax.Object:
        return syntax.Object(members)

    def member(self, name: str, value: Expression) -> tuple[str, Expression]:
        return name, value

    def shorthand(self, name: str) -> tuple[str, Expression]:
        return name, self.variable(name)

    def number(self, token: str) -> Value:
        if abs(float(token)) == float("inf"):
            raise _not_understood(f"the number {token[:30]} is out of range")
        return Value(int(token) if token.lstrip("+-").isdigit() else float(token))

    def literal(self, text: str) -> Value:
        return Value(text)

    def bound(self, token: str) -> Value:
        name = token[1:]
        if name not in self._bindings:
            raise Refusal(Code.UNBOUND, f"bindVars has no value for {name!r}.")
        self.used.add(name)
        return Value(self._bindings[name])

    def true(self) -> Value:
        return Value(True)

    def false(self) -> Value:
        return Value(False)

    def null(self) -> Value:
        return Value(None)

    def name(self, token: str) -> str:
        return _unquoted(token) if token.startswith("`") else str(token)

    def text(self, token: str) -> str:
        return _unquoted(token)
