"""The base of every body and query string: what is not declared is refused, never ignored."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import pydantic
from pydantic.alias_generators import to_camel

from .errors import Code, Refusal


class Options(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(
        alias_generator=to_camel, extra="forbid", frozen=True, allow_inf_nan=False
    )

    hints: ClassVar[tuple[str, ...]] = ()  # accepted and dropped, since they change no result

    @pydantic.model_validator(mode="before")
    @classmethod
    def _without_hints(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if name not in cls.hints}

    @classmethod
    def of(cls, given: Any, strict: bool = True) -> Self:
        """Unless `strict`, text is read as the declared type, as a query string needs."""
        try:
            return cls.model_validate(given, strict=strict)
        except pydantic.ValidationError as error:
            problems = " ".join(map(cls._sentence, error.errors()[:5]))
            raise Refusal(Code.BAD_PARAMETER, problems) from None

    @classmethod
    def _sentence(cls, problem: Any) -> str:
        place = ".".join(map(str, problem["loc"])) or "the body"
        if problem["type"] == "model_type":
            return f"{place}: expected a JSON object."
        if problem["type"] != "extra_forbidden":
            return f"{place}: {problem['msg']}."
        known = [field.alias or name for name, field in cls.model_fields.items()]
        return f"{place} is not supported. This takes: {', '.join([*known, *cls.hints]) or 'none'}."
