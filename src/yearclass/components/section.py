"""The base of every table in a model file."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, get_origin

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
        switches = [key for key, field in cls.model_fields.items() if field.annotation is bool]
        tables = [key for key, field in cls.model_fields.items() if get_origin(field.annotation) is dict]
        read = {}
        for key, value in given.items():
            if not cls.knows(key):
                read[key] = UnknownKey(cls.known_keys())
            elif value is not False or key in switches:  # TOML has no null, so `false` is how a scenario removes a key
                read[key] = _without_removed(value) if key in tables else value
        return read

    @classmethod
    def known_keys(cls) -> list[str]:
        return list(cls.model_fields)

    @classmethod
    def knows(cls, key: str) -> bool:
        return key in cls.model_fields

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        """The full table for a short form, such as a number or a file name."""
        return given

    def sections(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], "Section", "Section"]]:
        """Every table below this one, with its keys and the table that holds it."""
        for key, value in self:
            children = {(key, k): v for k, v in value.items()} if isinstance(value, dict) else {(key,): value}
            for keys, child in children.items():
                if isinstance(child, Section):
                    yield (*path, *keys), child, self
                    yield from child.sections((*path, *keys))

    def parameters(self) -> Iterator[Any]:
        """Every parameter that it depends on, wherever that stands in the model file."""
        for _, section, _ in self.sections():
            yield from getattr(section, "parts", ())

    def require_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")


def _without_removed(table: Any) -> Any:
    return {key: value for key, value in table.items() if value is not False} if isinstance(table, dict) else table


def _ordered(span: list) -> list:
    if len(span) != 2 or span[0] > span[1]:
        raise ValueError(f"found {span}. Write [first, last], with the smaller first")
    return span


Span = Annotated[list[int], AfterValidator(_ordered)]
Range = Annotated[list[float], AfterValidator(_ordered)]


def identifier(label: str) -> str:
    """A fleet's name as it appears in the names of variables, which a netCDF file must be able to hold."""
    return re.sub(r"\W+", "_", label).strip("_") or "fleet"


def key_path(path: tuple[Any, ...]) -> str:
    """A place in the model file, as it would be written there."""
    return ".".join(key if re.fullmatch(r"[\w-]+", key) else f'"{key}"' for key in map(str, path))
