"""A rule's plans, for the few schemas that it has met last."""

from __future__ import annotations

import hashlib

from actorgraph.temporal.values.schema import Schema

from .plan import Plan, keys_of
from .rule import Rule

_MOST = 8


class Plans:
    """`identity` makes the ids of its alerts differ from those of other rules."""

    def __init__(self, rule: Rule, identity: object) -> None:
        self.rule, self.keys = rule, keys_of(rule)
        self.salt = hashlib.blake2b(repr(identity).encode(), digest_size=16).digest()
        self.known: dict[Schema, Plan] = {}

    def of(self, schema: Schema, strict: bool = True) -> Plan:
        """If it is `strict`, a property that a graph with any vertex lacks is an error."""
        if (plan := self.known.get(schema)) is None:
            plan = Plan(self.rule, schema)
            self.known = dict([*self.known.items()][1 - _MOST :]) | {schema: plan}
        if plan.lacking and strict and schema.ids is not None:
            raise type(plan.lacking[0])(*plan.lacking[0].args)
        return plan
