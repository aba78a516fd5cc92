"""A saved fit or ensemble: one netCDF file of arrays and JSON text. docs/fitting.md gives the layout."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
import xarray as xr

from yearclass.errors import InputError
from yearclass.files import write_without_loss
from yearclass.inference import extension_json, record_json
from yearclass.inference.mixture import Weighting
from yearclass.inference.record import Record
from yearclass.inputs import Table, TableKey
from yearclass.model.extension import Extension
from yearclass.modelfile.description import Description
from yearclass.modelfile.tables import named_tables
from yearclass.modelfile.validate import validate

FORMAT = 1
ENSEMBLE_FORMAT = 2  # a release that knows no ensembles asks for an upgrade, and does not call the file damaged
_TABLES = "tables"


class Stored(NamedTuple):
    description: Description
    groups: dict[str, xr.Dataset]
    record: Record
    extension: Extension | None


class StoredEnsemble(NamedTuple):
    members: dict[str, Stored]
    weights: dict[str, float]
    weighting: Weighting
    doubts: tuple[str, ...]


def write(path: str | Path, fit: Stored) -> Path:
    """Returns where it is: beside `path`, if a file there could not be replaced."""
    return _write(path, _nodes(fit, ""))


def write_ensemble(path: str | Path, ensemble: StoredEnsemble) -> Path:
    """Likewise. Each member is a group that is laid out as a saved fit is."""
    listed = [{"label": label, "weight": ensemble.weights[label]} for label in ensemble.members]
    about = {"members": listed, "weighting": ensemble.weighting, "doubts": ensemble.doubts}
    nodes = {"/": xr.Dataset(attrs={"yearclass_format": ENSEMBLE_FORMAT, "ensemble": json.dumps(about)})}
    for number, member in enumerate(ensemble.members.values(), 1):
        nodes |= _nodes(member, f"/member{number}")
    return _write(path, nodes)


def _nodes(fit: Stored, root_path: str) -> dict[str, xr.Dataset]:
    description, groups, record, extension = fit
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
    children = groups | {_TABLES: xr.Dataset(columns)}
    return {root_path or "/": root} | {f"{root_path}/{name}": group for name, group in children.items()}


def _write(path: str | Path, nodes: dict[str, xr.Dataset]) -> Path:
    tree = xr.DataTree.from_dict(nodes)
    # A checksum on each array makes damage an error, not a wrong number.
    encoding = {
        node.path: {
            name: {"fletcher32": True}
            for name, v in node.data_vars.items()
            if v.dtype.kind in "if" and v.ndim and v.size
        }
        for node in tree.descendants
    }
    return write_without_loss(path, lambda scratch: tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding))


def read(path: str | Path) -> Stored | StoredEnsemble:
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


def _read(path: Path) -> Stored | StoredEnsemble:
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
        is_ensemble = "ensemble" in attrs
        _require_known_format(attrs, ENSEMBLE_FORMAT if is_ensemble else FORMAT, path)
        with xr.open_datatree(path, **options) as tree:
            tree.load()
    return _ensemble(tree, path) if is_ensemble else _fit(tree, path)


def _require_known_format(attrs: Mapping[Any, Any], latest: int, path: Path) -> None:
    if attrs["yearclass_format"] > latest:
        raise InputError(
            f"{path}: this fit has format {attrs['yearclass_format']}, and this yearclass reads up to {latest}. "
            "Upgrade yearclass."
        )


def _ensemble(tree: xr.DataTree, path: Path) -> StoredEnsemble:
    about = json.loads(tree.attrs["ensemble"])
    weights = {str(member["label"]): float(member["weight"]) for member in about["members"]}
    nodes = [tree.children[f"member{number}"] for number in range(1, len(weights) + 1)]
    if len(nodes) != len(tree.children) or min(weights.values()) < 0 or not abs(sum(weights.values()) - 1) < 1e-9:
        raise ValueError("its weights do not match its members")
    for node in nodes:
        _require_known_format(node.attrs, FORMAT, path)
    members = {label: _fit(node, path) for label, node in zip(weights, nodes, strict=True)}
    if about["weighting"] not in get_args(Weighting) or not all(one.record.posterior for one in members.values()):
        raise ValueError("it is not a weighted set of posteriors")
    return StoredEnsemble(members, weights, about["weighting"], tuple(map(str, about["doubts"])))


def _fit(tree: xr.DataTree, path: Path) -> Stored:
    attrs, groups = tree.attrs, {str(name): node.to_dataset() for name, node in tree.children.items()}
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
