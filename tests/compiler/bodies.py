"""Small bodies, drawn at random from all the types and operators of compiled code.

A form names the types of its operands in angle brackets. Nothing here depends on the order of a
set or of the messages, and whatever can pass 64 bits is cut to its low ones.
"""

import random
import re

FORMS = {
    "int": """
        n | m | 0 | 1 | -3 | 7 | v.degree | self.number | <int> + <int> | <int> - <int> | -<int>
        <int> * <int> & 255 | <int> // <int> | <int> % <int> | <int> ** (<int> % 70) & 255
        <int> << <int> * 9 & 255 | <int> >> <int> * 9 | <int> ^ <int> | ~<int> | ~<bool>
        <bool> + (not not <int>) | abs(<int>) | min(<int>, <int>) | max(<int>, <int>, <int>)
        int(<float>) & 255 | round(<float>) & 255 | math.floor(<float>) & 255 | round(<int> * 5, -1)
        divmod(<int>, <int>)[1] | <int> if <bool> else <int> | <int> or <int> | <maybe> or <int>
        len(<ints>) | len(<set>) | len(<dict>) | len(<text>) | len(<rows>) | <ints>[<int>]
        sum(<ints>) | sum(<set>) | max(<ints>) | min(<set>, default=<int>) | <ints>.count(<float>)
        <ints>.index(<int>) | <pair>[0] | <dict>[<text>] | <dict>.get(<text>, <int>)
        sum(x * <int> for x in <ints> if x != <int>) | max(<ints>, key=lambda x: x % 3)
        next((x for x in <ints> if 6 // x > <int>), <int>) | sum(<dict>.values()) | twice(<int>)
        <maybe> + 1 | declared[<int>] | len(declared[<int>:]) | int(array.sum())
    """,
    "float": """
        x0 | 0.5 | -2.25 | 0.0 | math.inf | v.random(3) | <float> + <int> | <float> * <float>
        <int> / <int> | <float> / <float> | <float> // 0.25 | <float> % 1.5 | <float> - <float>
        abs(<float>) ** <float> | <float> ** 2 | math.sqrt(<float>) | math.log(<int>) | float(<int>)
        min(<float>, <float>) | max(<float>, <int>) | math.exp(<int> * 200) | math.acos(<float>)
        weights.get(<int>, 0) + 0.5 | sum(e.weight("w") for e in v.out_edges()) + 0.0
    """,
    "bool": """
        n > 2 | True | <int> < <int> | <int> == <float> | <float> >= <float> | <bool> == <int>
        <int> <= <int> < <int> | not <bool> | not <ints> | not <text> | not <maybe> | not <dict>
        bool(<set>) | bool(declared[<int>:]) | <bool> and <bool> | <bool> or <bool>
        <text> == <text> | <text> != <text> | <text> < <text> | <text> in <text>
        <text>.startswith(<text>) | <text> in ("red", "é") | team == <text>
        team == "longer than seven bytes" | team != "red" | v.name == "é" | team in <dict>
        <maybe> is None | <maybe> == <int> | <maybe> != <maybe> | <pair> < <pair> | <pair> == <pair>
        <ints> == <ints> | <ints> < <ints> | <rows> >= <rows> | <set> == <set> | <set> <= <set>
        <set> > <set> | <dict> == <dict> | <set>.isdisjoint(<ints>) | <set>.issubset(<ints>)
        <int> in <ints> | <float> in <ints> | <float> in <set> | <maybe> in <set>
        <int> in declared
        <text> not in <dict> | <ints> in <rows> | <int> in self.chosen | <text> in self.wanted
        any(10 // (4 - x) > 0 for x in <ints>) | all(v.random() < 0.7 for _ in <ints>)
        any(x > y for x in <ints> for y in <ints> if 8 // y) | all(<ints>) | v.id in v.neighbours()
    """,
    "text": """
        word | v.name | self.text | "red" | "é" | "" | "longer than seven bytes"
        v.get_property_or_else("team", <text>) | <text> if <bool> else <text> | team or <text>
        max(<text>, <text>) | <pair>[1] | <texts>[<int>] | min(<texts>)
        max(counts, key=counts.get) | min(<dict>, default=<text>)
    """,
    "maybe": 'age | v.get_property("age") | <int> if <bool> else None | <dict>.get(<text>)',
    "pair": "(n, word) | (<int>, <text>) | max(<pair>, <pair>) | min((len(t), t) for t in <texts>)",
    "ints": """
        xs | [n, 4, m] | [<int>] | list(v.history()) | list(range(<int> % 14)) | <ints> + <ints>
        <ints> * (<int> % 3) | <ints>[<int>:] | <ints>[::-1] | <ints>[:<int>:2] | [*<ints>, <int>]
        [x + <int> for x in <ints> if <bool>] | sorted(<set>) | sorted(<ints>, reverse=<bool>)
        sorted(<ints>, key=lambda x: x % 2, reverse=<bool>) | list(reversed(<ints>)) | <ints>.copy()
        v.history() + <ints> | v.history()[::2] | <rows>[<int>] | list(<dict>.values())
        [*declared, *<ints>] | [a * b for a, b in zip(<ints>, <ints>)]
        [k + x for k, x in enumerate(<ints>)] | sorted(v.message_queue())[0][0]
    """,
    "texts": '[word, "red"] | list(<dict>) | sorted({*<texts>, <text>}) | <texts> + [<text>]',
    "rows": "rows | [<ints>[:], []] | [[x] * 2 for x in <ints>] | sorted(list(r) for r in <rows>)",
    "set": """
        seen | {n, 2} | set(<ints>) | {x % 5 for x in <ints>} | <set> & <set> | (<set>|<set>)
        <set> - <set> | <set> ^ <set> | <set>.union(<ints>) | <set>.intersection(<ints>)
        set(range(<int> % 5, 40, 3)) | set(weights) | weights.keys() & <set>
    """,
    "dict": """
        counts | {word: n} | {<text>: <int>, <text>: <int>} | {t: len(t) for t in <texts>}
        dict(<dict>) | dict(zip(<texts>, <ints>)) | {t: c for t, c in <dict>.items() if c > <int>}
    """,
    "statement": """
        n = <int> | x0 = <float> | word = <text> | xs = <ints>[:] | n += <int> | xs.append(<int>)
        xs += <ints> | xs.insert(<int>, <int>) | xs.remove(<int>) | n = xs.pop(<int>) | xs.reverse()
        xs[<int>] = <int> | del xs[<int>] | xs.sort(key=abs) | xs.sort(reverse=True) | xs.clear()
        xs.extend(x for x in <ints>[:] if x not in xs) | rows.append(<ints>[:]) | xs = rows.pop(0)
        rows[<int>].append(<int>) | seen.add(<int>) | seen.discard(<int>) | seen.remove(<int>)
        seen -= <set> | seen &= <set> | seen ^= <set> | seen.update(<ints>) | seen = set(<set>)
        counts[<text>] = <int> | counts[word] = counts.get(word, 0) + 1 | del counts[<text>]
        n = counts.pop(<text>, <int>) | n = counts.setdefault(<text>, <int>) | counts.clear()
        counts.update(<dict>) | word, n = counts.popitem() | weights[<int>] = <int>
        weights[n] = weights.get(n, 0) + <float> | declared[<int>] = <int> | n, m = m, <int>
        declared[:][0] = 9 | v["kept"].append(<int>) | array[n % 3] += <int>
        for k in <ints>[:]: <simple> | for k in range(20): seen.symmetric_difference_update([k * n])
        if <bool>: <simple> | while len(xs) > 2 and any(x > 1 for x in xs): xs.pop()
    """,
}
FORMS["simple"] = " | ".join(
    form for form in re.split(r" \| |\n", FORMS["statement"]) if ": " not in form
)
_FORMS = {
    sort: [form.strip() for form in re.split(r" \| |\n", text) if form.strip()]
    for sort, text in FORMS.items()
}
VALUES = [sort for sort in _FORMS if sort not in ("statement", "simple")]

PROGRAM = """
import math

import attrs
import numpy as np


def twice(number):
    return 2 * number


@attrs.frozen
class Program:
    case: int
    vertex: int
    number: int = 5
    text: str = "blue"
    chosen: frozenset[int] = frozenset({{1, 4}})
    wanted: tuple[str, ...] = ("red", "longer than seven bytes")
    given: list[int] = attrs.Factory(lambda: [3, 0, 4, 1])

    def begin(self, v):
        v["kept"] = [v.degree]
        v.message_vertex(v.id, ([v.in_degree, 2], v.name))

    def step(self, v):
        if v.id != self.vertex:
            return
        n, m, x0, word = v.in_degree, v.out_degree - 1, v.degree / 4, v.name
        age, team = v.get_property("age"), v.get_property("team")
        xs, rows, seen = [m, 4, n], [[n], []], {{n, 4}}
        counts, weights = {{word: 2, "red": m}}, {{}}
        declared, array = self.given[:], np.zeros(3, np.int64)
{cases}
        v["variables"] = n, word, xs, rows, seen, list(counts.items()), list(weights.items())
"""


def drawn(chance: random.Random, sort: str, depth: int) -> str:
    forms = (
        _FORMS[sort] if depth else [form for form in _FORMS[sort] if not re.search(r"<\w+>", form)]
    )
    form = chance.choice(forms)

    def operand(match: re.Match) -> str:
        return drawn(chance, match[1], depth if match[1] == "simple" else chance.randrange(depth))

    text = re.sub(r"<(\w+)>", operand, form)
    return text if sort in ("statement", "simple") else f"({text})"


def program(seed: int, cases: int) -> str:
    """A module whose `Program(case).step` runs a few statements and keeps a few values."""
    chance, lines = random.Random(seed), []
    for case in range(cases):
        lines.append(f"if self.case == {case}:")
        lines += [f"    {drawn(chance, 'statement', 2)}" for _ in range(2)]
        sorts = chance.choices(VALUES, [len(_FORMS[sort]) for sort in VALUES], k=2)
        lines += [f'    v["{sort}"] = {drawn(chance, sort, 2)}' for sort in sorts]
    return PROGRAM.format(cases="\n".join(" " * 8 + line for line in lines))
