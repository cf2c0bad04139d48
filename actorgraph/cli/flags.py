"""The arguments and flags of `actorgraph run`, with their help."""

from typing import Annotated, Any

import typer


def _flag(panel: str, metavar: str | None, help: str, *names: str, **more: Any) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=help, rich_help_panel=panel, show_default=False, **more
    )


_JOB, _VIEW, _ROWS = "Algorithm", "Time and view", "Result"
_COLUMNS, _FILE = "Columns, by name or by position from 0", "File (found out if left out)"
_Text = str | None

Algorithm = Annotated[
    str,
    typer.Argument(
        metavar="ALGORITHM",
        help="A name from 'actorgraph algorithms', file.py:Class, or a chain: first,second.",
    ),
]
File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="The edges: CSV, JSON, Parquet, xlsx, GraphML; a folder, archive or quoted pattern.",
    ),
]

Param = Annotated[
    list[str] | None,
    _flag(_JOB, "KEY=VALUE", "A parameter, as JSON or else text. Repeat it for each."),
]
Mode = Annotated[str, _flag(_JOB, "MODE", "sync (the default), or async: without barriers.")]
Partitions = Annotated[int | None, _flag(_JOB, "N", "By default, one for each core.")]
Cluster = Annotated[_Text, _flag(_JOB, "ADDRESS", "Compute on the workers of this Dask scheduler.")]
MemoryLimit = Annotated[
    int | None, _flag(_JOB, "BYTES", "A job fails beyond it. By default, 80% of what there is.")
]

Start = Annotated[_Text, _flag(_VIEW, "TIME", "Only events from this time on.")]
End = Annotated[_Text, _flag(_VIEW, "TIME", "Only events before this time.")]
At = Annotated[_Text, _flag(_VIEW, "TIME", "Everything up to and including this time.")]
Window = Annotated[_Text, _flag(_VIEW, "DURATION", "Run on each window of this length: 7d, 100.")]
Step = Annotated[
    _Text, _flag(_VIEW, "DURATION", "From one window to the next. Alone: a window that grows.")
]
Zone = Annotated[_Text, _flag(_VIEW, "NAME", "Count days and months there: Europe/Berlin.")]
Persistent = Annotated[
    bool, _flag(_VIEW, None, "Keep what was added before a window began.", "--persistent")
]
Undirected = Annotated[bool, _flag(_VIEW, None, "Ignore the edges' direction.", "--undirected")]
Where = Annotated[
    list[str] | None,
    _flag(_VIEW, "CONDITION", "Only events that pass: \"amount > 100 and currency == 'EUR'\"."),
]
WhereVertex = Annotated[
    list[str] | None, _flag(_VIEW, "CONDITION", "Only vertices whose properties pass.")
]
Around = Annotated[
    list[str] | None, _flag(_VIEW, "ID", "Only what is near this vertex. Repeat it for several.")
]
Hops = Annotated[int | None, _flag(_VIEW, "N", "How many edges --around reaches; by default 1.")]
Direction = Annotated[
    _Text, _flag(_VIEW, "WAY", "The edges it follows: out, in or both (default).")
]

Output = Annotated[_Text, _flag(_ROWS, "FILE", "Write the rows to .csv, .jsonl or .parquet.")]
Top = Annotated[int | None, _flag(_ROWS, "N", "Only each window's N highest rows.")]
By = Annotated[
    _Text, _flag(_ROWS, "COLUMN", "What --top ranks by; else the last column of numbers.")
]
Track = Annotated[
    _Text, _flag(_ROWS, "COLUMN", "Follow this column's groups from each window to the next.")
]

Src = Annotated[_Text, _flag(_COLUMNS, "COLUMN", "Each edge's source.")]
Dst = Annotated[_Text, _flag(_COLUMNS, "COLUMN", "Each edge's target.")]
Time = Annotated[_Text, _flag(_COLUMNS, "COLUMN", "Each edge's time.")]
TimeOfDay = Annotated[_Text, _flag(_COLUMNS, "COLUMN", "A time of day, to join to --time's date.")]
NoTime = Annotated[bool, _flag(_COLUMNS, None, "The edges have no times.", "--no-time")]
Properties = Annotated[
    _Text, _flag(_COLUMNS, "A,B", "The properties to keep; by default all other columns.")
]
EdgeTypeColumn = Annotated[_Text, _flag(_COLUMNS, "COLUMN", "Each edge's type.")]
EdgeType = Annotated[_Text, _flag(_COLUMNS, "NAME", "One type for all the edges.")]
SrcType = Annotated[_Text, _flag(_COLUMNS, "NAME", "One type for all the sources.")]
DstType = Annotated[_Text, _flag(_COLUMNS, "NAME", "One type for all the targets.")]
Vertices = Annotated[
    _Text, _flag(_COLUMNS, "FILE", "A second file: an id column, and the vertices' properties.")
]

TimeUnit = Annotated[_Text, _flag(_FILE, "UNIT", "Times are s, ms, us or ns since 1970.")]
TimeFormat = Annotated[_Text, _flag(_FILE, "PATTERN", "Such as %d/%m/%Y; or excel, or ticks.")]
IdType = Annotated[_Text, _flag(_FILE, "TYPE", "integer or text.")]
OnError = Annotated[_Text, _flag(_FILE, "ACTION", "At a bad row: raise (the default) or skip.")]
Format = Annotated[_Text, _flag(_FILE, "NAME", "csv, json, parquet or xlsx.")]
Delimiter = Annotated[_Text, _flag(_FILE, "CHAR", "One character, or tab, or space.")]
Header = Annotated[
    bool | None,
    _flag(_FILE, None, "Whether the first row names the columns.", "--header/--no-header"),
]
SkipRows = Annotated[int | None, _flag(_FILE, "N", "Rows to pass over at the top.")]
Encoding = Annotated[_Text, _flag(_FILE, "NAME", "Such as utf-8 or cp1251.")]
Decimal = Annotated[_Text, _flag(_FILE, "MARK", "The decimal mark: '.' or ','.")]
Sheet = Annotated[_Text, _flag(_FILE, "NAME", "A workbook's sheet, by name or position.")]


def _of_pattern(help: str, name: str, metavar: str | None = None) -> Any:
    return typer.Option(
        name, help=help, metavar=metavar, show_default=False, rich_help_panel="Pattern"
    )


Shape = Annotated[
    str,
    typer.Argument(
        metavar="SHAPE", help="Paths as in Cypher, such as '(a)-->(b)'.", show_default=False
    ),
]
Within = Annotated[
    str | None,
    _of_pattern("The most time from a match's first event to its last.", "--within", "LENGTH"),
]
MatchWhere = Annotated[
    str | None,
    _of_pattern("A condition, such as 'q.amount > 0.9 * p.amount'.", "--where", "CONDITION"),
]
Unordered = Annotated[bool, _of_pattern("Let the events come in any order.", "--unordered")]
Ties = Annotated[bool, _of_pattern("Let an event be as early as the one before.", "--ties")]
Show = Annotated[
    list[str] | None, _of_pattern("Properties of the edges, to give as columns.", "--show", "NAMES")
]
GroupBy = Annotated[
    list[str] | None, _of_pattern("Variables by which to group the matches.", "--by", "NAMES")
]
Measure = Annotated[
    list[str] | None,
    _of_pattern("A column of groups, such as 'senders=distinct(a)'.", "--measure", "NAME=MEASURE"),
]
Having = Annotated[str | None, _of_pattern("A condition on groups.", "--having", "CONDITION")]
Count = Annotated[bool, _of_pattern("Give only the number of rows.", "--count")]
Limit = Annotated[int | None, _of_pattern("The most rows, by default a million.", "--limit", "N")]
