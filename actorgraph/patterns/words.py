"""The blocks of words that the search reads and writes. Each name is a place in its block."""

from .shape import MOST_EDGES

MOST_VERTICES = MOST_EDGES + 1
GIVEN = -1  # the event that `completed_by` supposes

# A plan, which never changes. Masks have a bit for each slot: edges' first, then vertices'.
(
    WITHIN,  # or -1
    ORDERED,
    GAP,  # 1 if it is strict
    EARLIEST,  # time that an event may have
    EITHER_WAY,  # a mask
    EDGE_SLOTS,
    VERTEX_SLOTS,
    VARIANTS,
    VARIANT_COUNT,
    TESTS,
    TEST_COUNT,
    CODE,
    PLAN_WORDS,
) = range(13)
FULL, ENDS, VARIANT_WORDS = 0, 1, 1 + 2 * MOST_EDGES  # its mask of edges, and each one's two slots
NEEDS, FIRST_STEP, END_STEP, OUTCOME, TEST_WORDS = range(5)

# A step of a test works out one register.
OPERATION, INTO, A, B, DETAIL, STEP_WORDS = range(6)
STATE, VALUE, SIZE, REGISTER_WORDS = range(4)  # text is an address and a size
KNOWN, NULL, UNSURE = range(3)  # what machine code cannot settle is left to Arrow
INTS, FLOATS, TEXTS = range(3)
(
    PROPERTY,  # of the edge `A`: the key `B`, as the kind `DETAIL`
    TIME,
    TYPE,
    ID,
    AS_FLOAT,
    COMPARE,  # `DETAIL` is a kind, above a bit each for less, equal and greater
    AMONG,  # `B` is the address of a set
    IS_NULL,
    NOT,
    AND,
    OR,
    ADD,
    SUBTRACT,
    MULTIPLY,
    DIVIDE,
    FLOOR_DIVIDE,
    MOD,
) = range(17)
COUNT, ITEMS, BYTES, HAS_NULL = range(4)  # a set, whose items ascend

# What the starts of a search are.
SLICE, ARRIVED, SUPPOSED, ANCHORS = range(4)
# A start, unless they are rows of a slice. Its vertices are an event's ends, or those by slot.
START_TIME, LAST_TIME, START_ARRIVAL, START_CEILING, START_VERTICES = range(5)
START_WORDS = START_VERTICES + MOST_VERTICES

# A level of a search: what has been bound before it, and the edge that it is trying.
BOUND, DOUBT, FLIPS, LEAST, MOST, EDGE, SIDE, NEAR, TURNS, SINCE, UNTIL, CURSOR, LEVEL_WORDS = (
    range(13)
)

# A search, which can be left and taken up again.
(
    KIND,
    STARTS,
    NEXT_START,
    END_START,
    STRIDE,
    SEEDED,  # a mask of the slots that a start may fill
    UNDIRECTED,
    TYPE_NAMES,  # a register for each type of edge
    GIVEN_TYPE,
    GIVEN_VALUES,  # the number of the register before those of its properties, which has its type
    FORM,  # the next way to try with this start
    START_EVENT,
    VARIANT,
    CEILING,  # only events that arrived before it count
    FROM,  # and only those of these times
    TO,
    DEPTH,
    VIABLE,  # for each event of a slice, a mask of the slots that it might take; or 0
    ADMITTED,  # by slot: a byte for each type of edge, or for each vertex; or 0 for all
) = range(19)
VERTICES = ADMITTED + MOST_EDGES + MOST_VERTICES
EVENTS = VERTICES + MOST_VERTICES
TIMES = EVENTS + MOST_EDGES
ARRIVALS = TIMES + MOST_EDGES
LEVELS = ARRIVALS + MOST_EDGES
REGISTERS = LEVELS + (MOST_EDGES + 3) * LEVEL_WORDS

# A match. Then come its vertices, events, times and arrivals, as many as the plan has slots.
MATCH_VARIANT, MATCH_DOUBT, MATCH_FLIPS, MATCH_VERTICES = range(4)
