"""The blocks of words through which a cursor finds its way. Each name is a place in its block.

A *vertex* is a number: its code in the shard that owns it, times `STRIDE`, plus that shard. The
tail counts as one more shard, which owns the ids that no other had. An *event* is a number too:
that of its segment, above its row there.
"""

# The head of a table. Each question that runs at one time has a head of its own.
(
    BUDGET,  # the events that may still be visited
    REFILL,  # what it is topped up by when it runs out, unless that is 0
    STOP,  # set from another thread
    TROUBLE,  # why the answer does not count: the bits below
    START,  # of the view
    END,
    TURN,  # 1 if it is reversed, and 2 if it is undirected
    ADMITTED,  # a byte for each type of edge, or 0 for all
    COLUMNS,  # for each property that was asked for, the address of a column for each segment
    KEYS,  # how many properties those are
    CURSORS,  # how many have been handed out
    TAIL_ROWS,  # that this question sees
    HEADS,  # a hash table of two words: a vertex and a side, plus 1; and its last row in the tail
    STRIDE,
    SHARDS,
    SEGMENTS,
    TAIL,  # its segment
    LINKS,
    IS_TEXT,
    VERTEX_LIMIT,
    DOUBTS,  # pairs, ascending: a vertex that a deletion names, and the time of the last
    DOUBT_COUNT,
    GONE,  # likewise, of those that were deleted themselves
    GONE_COUNT,
    PAGES,  # where events are fetched on demand: for each vertex and side, a `page` below
    HEAD_WORDS,
) = range(26)
SPENT, DOUBTFUL, MISSED = 1, 2, 4
REVERSED, UNDIRECTED = 1, 2

# A shard: its segments, and its `IdTable` as that stood.
FIRST_SEGMENT, END_SEGMENT, KNOWN, BUCKETS, MASK, HASHES, OFFSETS, DATA, SHARD_WORDS = range(9)

# A segment is a run, or the tail. The last four come once for each side.
(
    FIRST_TIME,
    LAST_TIME,
    ROWS,
    TIMES,
    NUMBERS,
    BASE,
    TYPES,
    TYPE_CODES,  # the table's, by the shard's
    VERTICES,  # by the shard's code; 0 where the code is the vertex already
    ORDINAL,  # its number, shifted as in an event
) = range(10)
ENDS, ORDER, FIRSTS, FIRSTS_COUNT, SEGMENT_WORDS = 10, 12, 14, 16, 18
OUT, IN = 0, 1

# A column, laid out as Arrow's. Text in the tail is a pair of words instead: its address and size.
KIND, VALUES, VALIDITY, SHIFT, BYTES, COLUMN_WORDS = range(6)
ABSENT, INTS, FLOATS, BOOLS, TEXTS, TAIL_TEXTS = range(6)

# A row of the tail, for each side: the row before it, and the span of its own and all those times.
PREVIOUS, EARLIEST, LATEST, LINK_WORDS = range(4)
TAIL_CAPACITY = 2**14  # rows
HEAD_SLOTS = 4 * TAIL_CAPACITY

# The range of times that has been fetched, and that which a cursor has missed.
HELD_START, HELD_END, WANTED_START, WANTED_END, PAGE_WORDS = range(5)

# A cursor.
(
    TABLE,
    VERTEX,
    SIDE,
    TURNS,  # 1 while the other side of an undirected view is to come, and 2 once it has
    SINCE,
    UNTIL,
    SEGMENT,
    NEXT_SEGMENT,
    LAST_SEGMENT,
    AT,
    STOP_AT,
    ROW,
    TAIL_ROW,
    FILTERS,
    CURSOR_WORDS,
) = range(15)
MOST_CURSORS = 33  # the last is the engine's own
SCRATCH = HEAD_WORDS + MOST_CURSORS * CURSOR_WORDS  # where the bytes of an id are put
