"""Generated payments, and SQLite holding them. No row of them is real. Times are seconds."""

import sqlite3

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tests.benchmarks.interactions import DAY, SHAPES, interactions

COLUMNS = "time", "src", "dst", "amount"


def payments(events=2_000_000, accounts=200_000, days=30, seed=0):
    """Payers are uniform, and payees follow Zipf's law with the exponent 0.8."""
    chance = np.random.default_rng(seed)
    weights = np.arange(1, accounts + 1) ** -0.8
    payees = chance.permutation(accounts)[
        chance.choice(accounts, events, p=weights / weights.sum())
    ]
    time = np.sort(chance.integers(0, days * DAY, events))
    amount = chance.lognormal(4, 1.5, events).round(2)
    columns = time, chance.integers(0, accounts, events), payees, amount
    return pa.table(dict(zip(COLUMNS, columns, strict=True)))


def shapes():
    return {"e-mail": interactions(SHAPES["e-mail"]).select(COLUMNS), "payments": payments()}


def with_text_ids(table):
    def named(ids):
        return pc.binary_join_element_wise("acct", ids.cast(pa.string()), "-")

    return table.set_column(1, "src", named(table["src"])).set_column(2, "dst", named(table["dst"]))


def rows_of(table):
    return list(zip(*(table[name].to_pylist() for name in COLUMNS), strict=True))


def in_sqlite(table):
    """In memory, with covering indexes by each end and time."""
    database = sqlite3.connect(":memory:", check_same_thread=False)
    kind = "INTEGER" if table["src"].type == pa.int64() else "TEXT"
    database.execute(f"CREATE TABLE e (time INTEGER, src {kind}, dst {kind}, amount REAL)")
    database.executemany(INSERT, rows_of(table))
    database.execute("CREATE INDEX o ON e (src, time, dst, amount)")
    database.execute("CREATE INDEX i ON e (dst, time, src, amount)")
    return database


INSERT = "INSERT INTO e VALUES (?, ?, ?, ?)"
