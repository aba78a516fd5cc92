"""What a model needs of growth, given the parts of it that are by length."""

from collections.abc import Iterator

from yearclass.components.curves import Curve, Tabulated
from yearclass.components.parameters import Parameter
from yearclass.model.sources.rows import Reader
from yearclass.model.variables import Variable


def lacking_growth(reader: Reader, variables: dict[str, Variable]) -> Iterator[str]:
    """Anything by length needs growth, and all but a weight formula need the key too. `variables` may lack some."""
    spec = reader.description.spec
    has_key = spec.growth and spec.growth.spread and spec.length_classes

    def axes_of(parameter: Parameter) -> set[str]:
        return set(variables[parameter.name].dims) if parameter.name in variables else set()

    for path, section, _ in spec.sections():
        where = reader.where(*path)
        by_length = "length" in axes_of(section) if isinstance(section, Parameter) else path[2:] == ("lengths",)
        if isinstance(section, Tabulated):
            if "on" in section.model_fields_set and ({"age", "length"} - {section.on}) & axes_of(section.values):
                yield f'{where}: it is on "{section.on}", but its values are not by {section.on}.'
            elif "length" in axes_of(section.values) and section.multiplier and "age" in axes_of(section.multiplier):
                yield f"{where}.multiplier: the values are by length, so this cannot vary by age."
        elif isinstance(section, Curve) and section.on == "length":
            by_length = not (path[-1].endswith("weight") and spec.weight_through_key == "never")
            if not by_length and not spec.growth:
                yield f"{where}: weight at length needs a [growth] table."
            elif section.multiplier and "age" in axes_of(section.multiplier):
                yield f"{where}.multiplier: the curve is on length, so this cannot vary by age."
        if by_length and not has_key:
            yield (
                f"{where}: this is by length, so it needs a key from ages to lengths. "
                "Give [growth] with a spread, and [length_classes]."
            )
