"""The base of every table in a model file."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator


class UnknownKey(NamedTuple):
    """Stands in for the value of a misspelt key, to carry the right keys to the error message."""

    choices: list[str]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read(cls, given: Any) -> Any:
        given = cls.spelled_out(given)
        if not isinstance(given, dict):
            return given
        fields = cls.model_fields
        # TOML has no null, so `false` is how a scenario removes a key.
        removed = [key for key in fields if given.get(key) is False and fields[key].annotation is not bool]
        return {k: v if k in fields else UnknownKey(list(fields)) for k, v in given.items() if k not in removed}

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        """The full table for a short form, such as a number or a file name."""
        return given

    def sections(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], "Section", "Section"]]:
        """Every table below this one, with its keys and the table that holds it."""
        for key in type(self).model_fields:
            value = getattr(self, key)
            children = {(key, k): v for k, v in value.items()} if isinstance(value, dict) else {(key,): value}
            for keys, child in children.items():
                if isinstance(child, Section):
                    yield (*path, *keys), child, self
                    yield from child.sections((*path, *keys))

    def require_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")


def _ordered(span: list[int]) -> list[int]:
    if len(span) != 2 or span[0] > span[1]:
        raise ValueError(f"found {span}. Write [first, last], with the smaller first")
    return span


Span = Annotated[list[int], AfterValidator(_ordered)]
