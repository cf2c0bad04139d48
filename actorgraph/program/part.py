"""One partition's share of a view, as a partition step sees it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from actorgraph.errors import ProgramError
from actorgraph.temporal.kernels.arrays import Floats, Int32s, Int64s
from actorgraph.temporal.kernels.sorting import group
from actorgraph.temporal.values.clock import NEVER
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.values.python_values import to_python
from actorgraph.temporal.views.topology import DIRECTIONS, Adjacency, Direction

from . import headroom
from .collective import A, Exchange, Pause, share
from .context import not_in_view
from .part_arrays import PartArrays, read_only
from .refs import ref_owners
from .typed.annotations import kind_of
from .typed.kinds import Many, Maybe, Scalar
from .typed.packed import Packed
from .vertex_state import VertexState

_kind_of = functools.lru_cache(256)(kind_of)  # a sweep asks again in every window


class Part:
    """One partition's share of a view as arrays, for `partition_step` and `partition_select`.

    It has the partition's own vertices, and their neighbours in other partitions, which are called
    *ghosts*. Both are numbered by *slot*, in the order of their ids. It holds every edge of an own
    vertex, so a ghost's rows list only own vertices.

    All partitions run the same function, and must await the same calls in the same order. A small
    view has a single part and no ghosts, as in the examples here, so test a step with the
    environment variable `ACTORGRAPH_SPLIT=1` too. The arrays that it gives are read-only.

    Attributes:
        index: This partition's number, from 0.
        count: The number of partitions.
        size: The number of slots.
        own: The slots of its own vertices that are in the view.
        owner: Each slot's partition.
        refs: Each slot's id as compiled code sees it, ascending.
        hashes: A hash of each slot's id, which is the same in every view.
        undirected: Whether the view is. Each edge is then there both ways.
        round: The round of a step that repeats, from 0.
        converged: Set it to False if the step stops at a limit, or is to repeat.
        kept: A dict that lasts from round to round, and from window to window while a sweep only
            grows. It may be empty at any time, as it is after a checkpoint was restored.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> async def number(part):
        ...     part.set_state("slot", part.own)
        >>> (await graph.partition_step(number).select()).to_dict("slot")
        {'a': 0, 'b': 1}
    """

    def __init__(
        self,
        arrays: PartArrays,
        window: int,
        kept: dict[str, Any],
        new_pairs: tuple[Int32s, Int32s] | None,
        rounds: int,
        state: VertexState | None,
    ) -> None:
        """What it sets goes into `state`, or else into one of its own."""
        self._arrays, self._window, self._names = arrays, window, arrays.names
        slots = slice(arrays.bounds[window], arrays.bounds[window + 1])
        self.index: int = arrays.index
        self.count: int = arrays.count
        self.size: int = slots.stop - slots.start
        self.own: Int32s = arrays.own[arrays.cuts[window] : arrays.cuts[window + 1]]
        self.owner: Int32s = arrays.owner[slots]
        self.refs: Int64s = arrays.refs[slots]
        self.hashes: Int64s = arrays.hashes[slots]
        self.undirected: bool = arrays.frame.topology.undirected
        self.round: int = rounds
        self.kept, self._new_pairs = kept, new_pairs if kept else None
        self.converged = True
        self._state = state or VertexState(self.size, self.own, self._names)

    def whole(self) -> Part:
        """Give a part that is the whole view, with no ghosts, to read its edges. It has no state.

        Its arrays are fetched from all partitions as they are asked for, and must fit in this
        process. Any partition may ask, so all can share out work that needs every edge.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "b", "c")
            >>> async def count(part):
            ...     edges = len(part.whole().adjacency("out").targets)
            ...     part.set_state("edges", np.full(len(part.own), edges))
            >>> import numpy as np
            >>> (await graph.partition_step(count).select()).to_dict("edges")
            {'a': 2, 'b': 2, 'c': 2}
        """
        return _Stateless(self._arrays.joined, self._window, {}, None, self.round, self._state)

    def pairs(self, new: bool = False) -> tuple[Int32s, Int32s]:
        """Give the source and target slot of every addition, in no order. It builds nothing.

        Args:
            new: Whether to give only those that have come since this step last wrote to `kept`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "a", "b")
            >>> async def show(part):
            ...     print(*part.pairs())
            >>> result = await graph.partition_select(show)
            [0 0] [1 1]
        """
        if new and self._new_pairs is not None:
            return read_only(self._new_pairs[0]), read_only(self._new_pairs[1])
        return self._arrays.pairs(self._window)

    def adjacency(self, direction: Direction = "out") -> Adjacency:
        """Give `offsets, targets`: slot s has the neighbours `targets[offsets[s]:offsets[s + 1]]`.

        They are distinct and ascending. An edge's *number* is its place in the "out" targets.

        Args:
            direction: "out", "in" or "both".

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> async def show(part):
            ...     print(*part.adjacency("out"))
            >>> result = await graph.partition_select(show)
            [0 2 2 2] [1 2]
        """
        if direction not in DIRECTIONS:
            raise ProgramError(f"a direction is 'out', 'in' or 'both', not {direction!r}.")
        return self._arrays.adjacency(self._window, direction)

    def weights(self, key: str | None = None) -> Floats:
        """Give each edge's weight, by its number.

        Args:
            key: As for `Edge.weight`.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> await graph.add_edge(1, "a", "c", {"amount": 12})
            >>> async def show(part):
            ...     print(part.weights("amount"))
            >>> result = await graph.partition_select(show)
            [30. 12.]
        """
        if key is None:
            return np.ones(len(self.adjacency().targets))
        return self._arrays.weights(self._window, key, False)

    def min_weights(self, key: str) -> Floats:
        """Give the least of each edge's additions' values, by its number.

        Args:
            key: As for `Edge.min_weight`.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"km": 30})
            >>> await graph.add_edge(2, "a", "b", {"km": 12})
            >>> async def show(part):
            ...     print(part.min_weights("km"))
            >>> result = await graph.partition_select(show)
            [12.]
        """
        return self._arrays.weights(self._window, key, True)

    def histories(self) -> tuple[Int64s, Int64s]:
        """Give `offsets, times`: edge e's `history()` is `times[offsets[e]:offsets[e + 1]]`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(4, "a", "b")
            >>> async def show(part):
            ...     print(*part.histories())
            >>> result = await graph.partition_select(show)
            [0 2] [1 4]
        """
        return self._arrays.histories(self._window)

    def events(self, *keys: str) -> tuple[Any, ...]:
        """Give `src, dst, times` of the additions in the range, by time and then by arrival.

        A timeless one has the least int64 as its time.

        Args:
            *keys: Properties, each of which follows as an Arrow array.

        Example:
            >>> await graph.add_edge(4, "a", "b")
            >>> await graph.add_edge(1, "b", "c")
            >>> async def show(part):
            ...     print(*part.events())
            >>> result = await graph.partition_select(show)
            [1 0] [2 1] [1 4]
        """
        return self._arrays.events(self._window, keys)

    def arrivals(self) -> Int64s:
        """Give the place of each of `events()` among the graph's writes. All partitions agree.

        Example:
            >>> await graph.add_edge(4, "a", "b")
            >>> await graph.add_edge(1, "b", "c")
            >>> async def show(part):
            ...     print(part.arrivals())
            >>> result = await graph.partition_select(show)
            [1 0]
        """
        return self._arrays.arrivals(self._window)

    def timelines(self, direction: Literal["out", "in"] = "out") -> tuple[Int64s, Int32s, Int64s]:
        """Give `offsets, others, times`: each slot's events in time order, and their other ends.

        Those of slot s are the entries from `offsets[s]` up to `offsets[s + 1]`.

        Args:
            direction: "out" for the events that leave a slot, or "in" for those that reach it.

        Example:
            >>> await graph.add_edge(4, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> async def show(part):
            ...     print(*part.timelines("out"))
            >>> result = await graph.partition_select(show)
            [0 2 2 2] [2 1] [1 4]
        """
        if direction not in ("out", "in"):
            raise ProgramError(f"a timeline's direction is 'out' or 'in', not {direction!r}.")
        return self._arrays.timelines(self._window, direction)

    def decode(self, values: Int64s, type: Any) -> pa.Array:
        """Turn ints into the ids, times or durations that they stand for, as an Arrow array.

        Args:
            values: The ints.
            type: `VertexRef`, `Time` or `Duration`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print(part.decode(part.refs, VertexRef).to_pylist())
            >>> result = await graph.partition_select(show)
            ['a', 'b']
        """
        return _kind_of(type).to_arrow(np.asarray(values, np.int64).reshape(-1, 1), self._names)

    def encode(self, value: Any, type: Any) -> Any:
        """Give a value as compiled code sees it: an id, a time or a duration becomes an int.

        Args:
            value: The value, such as one of the algorithm's parameters.
            type: Its type, such as `VertexRef`, `Time` or `Duration`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print(part.encode(5, Duration))
            >>> result = await graph.partition_select(show)
            5
        """
        packed = Packed.of(_kind_of(type), [value], self._names)
        encoded = packed.values(None)[0]
        return encoded.copy() if isinstance(encoded, np.ndarray) else encoded

    def slots_of(self, ids: Sequence[Id]) -> Int32s:
        """Give the slot of each id, or -1 where it has none in this partition.

        Args:
            ids: One of the wrong kind for the graph is an `InputError`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print(part.slots_of(["b", "z"]).tolist())
            >>> result = await graph.partition_select(show)
            [1, -1]
        """
        kind = self._arrays.frame.snapshot.schema.ids
        if kind is None:  # the graph has no vertex yet
            return np.full(len(ids), -1, np.int32)
        for vertex in ids:
            if not kind.holds(vertex):
                raise kind.mismatch(vertex)
        return self._arrays.slots_of(self._window, ids)

    def get_state(self, key: str) -> pa.Array:
        """Give the state of the `own` vertices, or else their property of that name, as Arrow.

        Args:
            key: The state's key, or the property's name.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print(part.get_state("name").to_pylist())
            >>> result = await graph.partition_select(show)
            ['a', 'b']
        """
        if key in self._state.names():
            return self._state.to_arrow(key, self.own)
        return self._arrays.column(self._window, key)

    def set_state(self, key: str, values: np.ndarray | pa.LargeListArray, type: Any = None) -> None:
        """Set some state of the `own` vertices.

        Args:
            key: The state's key.
            values: An array with a value, or a row, for each own vertex. One of numbers may have an
                entry for every slot instead. The masked entries of a masked array become None, and
                text is for plain steps alone. Rows of unequal length come as an Arrow list array.
            type: That of a value, or of a row's items. By default it is the array's. Pass
                `VertexRef` or `Time` for ints that stand for those.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def swap(part):
            ...     part.set_state("other", part.refs[::-1], VertexRef)
            >>> (await graph.partition_step(swap).select()).to_dict("other")
            {'a': 'b', 'b': 'a'}
        """
        if isinstance(values, pa.LargeListArray):
            return self._set_lists(key, values, type)
        if values.dtype.kind == "U" and values.shape == self.own.shape:
            return self._set_plain(key, values.tolist())
        masked = values.__class__ is not np.ndarray and np.ma.isMaskedArray(values)
        data = np.ascontiguousarray(np.ma.getdata(values) if masked else values)
        given: Any = type or data.dtype.type
        item = _kind_of(given)
        if (
            len(data) not in (len(self.own), self.size)
            or data.ndim > 2
            or not isinstance(item, Scalar)
        ):
            raise ProgramError(
                f"{key!r} needs a number or a row for each of {len(self.own)} vertices."
            )
        if data.ndim == 2:
            rows = Many(item, item.dtype)
            data = data.astype(item.dtype)
            column = Packed(rows, rows.pointing_at(data, np.full(len(data), data.shape[1])), [data])
        elif masked:
            words = np.column_stack([~np.ma.getmaskarray(values), item.words(data)])
            column = Packed(Maybe(item), words, [])
        else:
            column = Packed(item, item.words(data), [])
        self._state.put(
            key, column if len(data) == self.size else column.spread(self.own, self.size)
        )

    def _set_plain(self, key: str, values: list[Any]) -> None:
        self._state.drop(key)
        held = self._state.as_list(key, create=True) or []
        for slot, value in zip(self.own.tolist(), values, strict=True):
            held[slot] = value

    def _set_lists(self, key: str, lists: pa.LargeListArray, type: Any) -> None:
        items = lists.flatten()
        is_numeric = pa.types.is_integer(items.type) or pa.types.is_floating(items.type)
        is_plain = items.null_count or not (is_numeric or pa.types.is_boolean(items.type))
        if type is None and is_plain and len(lists) == len(self.own):
            return self._set_plain(key, to_python(lists))
        data = items.to_numpy(zero_copy_only=False)
        item = _kind_of(type or data.dtype.type)
        if len(lists) != len(self.own) or not isinstance(item, Scalar):
            raise ProgramError(f"{key!r} needs a list for each of {len(self.own)} vertices.")
        kind, data = Many(item, item.dtype), data.astype(item.dtype)
        words = kind.pointing_at(data, np.diff(lists.offsets.to_numpy()))
        self._state.put(key, Packed(kind, words, [data]).spread(self.own, self.size))

    def free_memory(self) -> int | None:
        """The bytes that this partition's process may still take, or None where that is unknown.

        On a cluster it is bounded by the Dask worker's memory limit.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print((part.free_memory() or 0) >= 0)
            >>> result = await graph.partition_select(show)
            True
        """
        return headroom.free_memory()

    async def pause(self) -> None:
        """Let other jobs run, and let this one end if it has been canceled.

        Await it between the chunks of long work. It involves no other partition, so each may pause
        as often as it likes.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     for chunk in range(3):
            ...         await part.pause()
            ...     print("done")
            >>> result = await graph.partition_select(show)
            done
        """
        await Pause()

    async def exchange(self, outgoing: Sequence[Any]) -> list[Any]:
        """Send a value to each partition, and give the list of what each has sent here.

        Args:
            outgoing: `outgoing[k]` goes to partition k. Change neither it nor the answer
                afterwards.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print(await part.exchange([f"to {k}" for k in range(part.count)]))
            >>> result = await graph.partition_select(show)
            ['to 0']
        """
        if len(outgoing) != self.count:
            raise ProgramError(f"exchange takes a value for each of the {self.count} partitions.")
        return await Exchange(outgoing)

    async def gather(self, value: Any) -> list[Any]:
        """Give the list of every partition's value, in the order of the partitions.

        Args:
            value: This partition's.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print(sum(await part.gather(len(part.own))))
            >>> result = await graph.partition_select(show)
            2
        """
        return await Exchange([value] * self.count)

    async def last_instant(self) -> int | None:
        """Give the last time that the view includes, or where it has no end, its last event's.

        It is an int on the graph's clock, or None if there is neither.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(6, "b", "c")
            >>> async def show(part):
            ...     print(await part.last_instant())
            >>> result = await graph.partition_select(show)
            6
        """
        if (end := self._arrays.ends[self._window]) != NEVER:
            return end - 1
        ranges = await self.gather(self._arrays.time_range())
        return max((times[1] for times in ranges if times), default=None)

    async def share(self, values: A) -> A:
        """Give a copy of some values by slot, with each ghost's replaced by its owner's.

        Args:
            values: A NumPy or Arrow array with an entry for each slot.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     offsets, targets = part.adjacency("out")
            ...     print(await part.share(offsets[1:] - offsets[:-1]))
            >>> result = await graph.partition_select(show)
            [1 0]
        """
        if self.count == 1:
            return values.copy() if isinstance(values, np.ndarray) else values
        return await share(self._arrays.frame.slots, values)

    async def send(self, refs: Int64s, *columns: np.ndarray) -> tuple[np.ndarray, ...]:
        """Send rows to vertices anywhere in the view, and give what has arrived here.

        The answer is the slots of the receivers, and then the columns of what they were sent.

        Args:
            refs: The receiver of each row. One that is not in the view is a `ProgramError`.
            *columns: Arrays with an entry for each row.

        Example:
            >>> import numpy as np
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     slots, amounts = await part.send(part.refs[[1, 1]], np.array([30, 12]))
            ...     print(slots, amounts)
            >>> result = await graph.partition_select(show)
            [1 1] [30 12]
        """
        if self.count == 1:
            return self._own_slots(refs), *(column.copy() for column in columns)
        rows = self._by_owner(refs)
        parts = await Exchange([[column[k] for column in (refs, *columns)] for k in rows])
        arrived, *received = map(np.concatenate, zip(*parts, strict=True))
        return self._own_slots(arrived), *received

    async def fetch(self, refs: Int64s, values: np.ndarray) -> np.ndarray:
        """Ask the owners of some vertices for their entries in an array.

        Args:
            refs: The vertices, anywhere in the view.
            values: This partition's array, by slot, from which it answers the others.

        Example:
            >>> import numpy as np
            >>> await graph.add_edge(1, "a", "b")
            >>> async def show(part):
            ...     print(await part.fetch(part.refs[[1]], np.array([30, 12])))
            >>> result = await graph.partition_select(show)
            [12]
        """
        if self.count == 1:
            return values[self._own_slots(refs)]
        rows = self._by_owner(refs)
        asked = await Exchange([refs[k] for k in rows])
        answers = await Exchange([values[self._own_slots(wanted)] for wanted in asked])
        fetched = np.empty((len(refs), *values.shape[1:]), values.dtype)
        for k, answer in zip(rows, answers, strict=True):
            fetched[k] = answer
        return fetched

    def _by_owner(self, refs: Int64s) -> list[Int32s]:
        owner = ref_owners(refs, self._arrays.frame.slots.text, self.count).clip(min=0)
        offsets, order = group(owner, self.count)
        return np.split(order, offsets[1:-1])

    def _own_slots(self, refs: Int64s) -> Int64s:
        slots = self.refs.searchsorted(refs)
        if not len(slots):
            return slots
        found, is_member = slots < self.size, self._arrays.is_member(self._window)
        found[found] = (self.refs[slots[found]] == refs[found]) & is_member[slots[found]]
        if not found.all():
            raise ProgramError(not_in_view(self._names.ids(refs[~found][:1])[0].as_py()))
        return slots


class _Stateless(Part):
    """Other partitions may be changing their state meanwhile."""

    def get_state(self, key: str, *_: Any, **__: Any) -> Any:
        raise ProgramError(
            f"part.whole() has no state, such as {key!r}. Use that of the part itself, or run the "
            "step with partition_step(f, whole=True)."
        )

    set_state = get_state
