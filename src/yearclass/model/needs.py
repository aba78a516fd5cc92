"""What a model needs of growth, given the parts of it that are by length."""

from collections.abc import Iterator

from yearclass.components.curves import Curve, Mirror, Tabulated
from yearclass.components.parameters import Parameter
from yearclass.model.variables import Variable
from yearclass.modelfile.schema import Spec
from yearclass.observations import kind_of
from yearclass.observations.rows import Reader
from yearclass.observations.settings import Observed


def lacking_growth(spec: Spec, reader: Reader, variables: dict[str, Variable]) -> Iterator[str]:
    """Anything by length needs growth, and all but a weight formula need the key too. `variables` may lack some."""
    has_key = spec.growth and spec.growth.spread and spec.length_classes

    def axes_of(parameter: Parameter | None) -> set[str]:
        if parameter is None or parameter.name not in variables:
            return set()
        return {*variables[parameter.name].dims, *parameter.axes}

    for path, section, _ in spec.sections():
        where, needs_key = reader.where(*path), False
        if isinstance(section, Parameter):
            needs_key = "length" in axes_of(section)
        elif isinstance(section, Observed):
            needs_key = kind_of(path[-1]).by_length
        elif isinstance(section, Tabulated):
            other_axis = "length" if section.on == "age" else "age"
            if "on" in section.model_fields_set and other_axis in axes_of(section.values):
                yield f'{where}: it is on "{section.on}", but its values are not by {section.on}.'
            elif "length" in axes_of(section.values) and "age" in axes_of(section.multiplier):
                yield f"{where}.multiplier: the values are by length, so this cannot vary by age."
        elif isinstance(section, Curve) and section.on == "length" and not isinstance(section, Mirror):
            is_weight_formula = path[-1].endswith("weight") and spec.weight_through_key == "never"
            needs_key = not is_weight_formula
            if is_weight_formula and not spec.growth:
                yield f"{where}: weight at length needs a [growth] table."
            elif "age" in axes_of(section.multiplier):
                yield f"{where}.multiplier: the curve is on length, so this cannot vary by age."
        if needs_key and not has_key:
            yield (
                f"{where}: this is by length, so it needs a key from ages to lengths. "
                "Give [growth] with a spread, and [length_classes]."
            )
