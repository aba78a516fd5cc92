"""The saved fit: one netCDF file of arrays and JSON text. docs/fitting.md gives the layout."""

import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yearclass.errors import InputError
from yearclass.files import write_without_loss
from yearclass.inference import extension_json, record_json
from yearclass.inference.record import Record
from yearclass.inputs import Table, TableKey
from yearclass.model.extension import Extension
from yearclass.modelfile.description import Description
from yearclass.modelfile.tables import named_tables
from yearclass.modelfile.validate import validate

FORMAT = 1
_TABLES = "tables"


class Stored(NamedTuple):
    description: Description
    groups: dict[str, xr.Dataset]
    record: Record
    extension: Extension | None


def write(
    path: str | Path,
    description: Description,
    groups: dict[str, xr.Dataset],
    record: Record,
    extension: Extension | None = None,
) -> Path:
    """Returns where it is: beside `path`, if a file there could not be replaced."""
    columns, tables = {}, []
    for number, (key, table) in enumerate(description.tables.items()):
        listed: dict[str, Any] = {
            "name": table.name,
            "notes": table.notes,
            "warnings": table.warnings,
            "units": table.units,
        }
        tables.append({"key": key, "columns": list(table.frame), **listed})
        for position, (_, column) in enumerate(table.frame.items()):
            values = column.to_numpy() if column.dtype.kind in "if" else np.array(column.tolist(), dtype=object)
            columns[f"table{number}_column{position}"] = (f"table{number}_row", values)
    about = {key: getattr(description, key) for key in ("origin", "scenario", "simulated")} | {"tables": tables}
    if extension:  # a release that knows no extensions refuses the file for this key, and so cannot overlook one
        about["extension"] = extension_json.to_json(extension)
    texts = {"model": description.document, "about": about, "record": record_json.to_json(record)}
    root = xr.Dataset(attrs={"yearclass_format": FORMAT, **{key: json.dumps(value) for key, value in texts.items()}})
    tree = xr.DataTree.from_dict({"/": root, **groups, _TABLES: xr.Dataset(columns)})
    # A checksum on each array makes damage an error, not a wrong number.
    encoding = {
        node.path: {
            name: {"fletcher32": True}
            for name, v in node.data_vars.items()
            if v.dtype.kind in "if" and v.ndim and v.size
        }
        for node in tree.children.values()
    }
    return write_without_loss(path, lambda scratch: tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding))


def read(path: str | Path) -> Stored:
    if not Path(path).is_file():
        what = (
            "a folder. Name the fit.nc inside it"
            if Path(path).is_dir()
            else "not there. Save a fit first, with `yearclass fit MODEL --out FILE.nc`"
        )
        raise InputError(f"{path}: this is {what}.")
    try:
        return _read(Path(path))
    except InputError:
        raise
    except Exception as error:  # HDF5 has many ways to say that a file is damaged
        reason = str(error).splitlines()[0][:100] if str(error) else type(error).__name__
        raise InputError(
            f"{path}: this is not a whole yearclass fit; it may be cut short or damaged ({reason}). "
            f"Copy or make it again."
        ) from None


def _read(path: Path) -> Stored:
    options: dict[str, Any] = {"engine": "h5netcdf", "decode_times": False, "decode_timedelta": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with xr.open_dataset(path, **options) as root:
            attrs = dict(root.attrs)
        if "yearclass_format" not in attrs:
            raise InputError(
                f"{path}: this netCDF file was not saved by yearclass. "
                f"Name a fit.nc from `yearclass run`, `fit` or `sample`."
            )
        if attrs["yearclass_format"] > FORMAT:
            raise InputError(
                f"{path}: this fit has format {attrs['yearclass_format']}, and this yearclass reads up to "
                f"{FORMAT}. Upgrade yearclass."
            )
        with xr.open_datatree(path, **options) as tree:
            groups = {str(name): node.to_dataset().load() for name, node in tree.children.items()}
    document, about, record = (json.loads(attrs[key]) for key in ("model", "about", "record"))
    columns, tables = groups.pop(_TABLES), {}
    for number, listed in enumerate(about.pop("tables")):
        key = TableKey(*listed["key"])
        frame = pd.DataFrame(
            {name: columns[f"table{number}_column{n}"].to_numpy() for n, name in enumerate(listed["columns"])}
        )
        tables[key] = Table(
            listed["name"], key.kind, frame, tuple(listed["notes"]), tuple(listed["warnings"]), listed["units"]
        )
    spec = validate(document, str(path))
    needed_groups = {"mode", "posterior", "sample_stats"} if "posterior" in record else {"mode"}
    needed_tables = {key for _, key in named_tables(spec)}
    for needed, present in ((needed_groups, groups), (needed_tables, tables), ({"mode", "settings"}, record)):
        if lacking := needed - present.keys():
            raise ValueError(f"it lacks {lacking.pop()}")
    for group in groups.values():
        if "depletion_series" in group and "depletion_first" not in group:
            group["depletion_first"] = group["depletion_series"].isel(year=0, drop=True)
    extension = extension_json.from_json(about.pop("extension")) if "extension" in about else None
    return Stored(Description(document, spec, tables, **about), groups, record_json.from_json(record), extension)
