"""Files in, checked tables out. Nothing here knows of models."""

from yearclass.inputs.asap import Asap, read_asap
from yearclass.inputs.names import column_name
from yearclass.inputs.reader import read_table
from yearclass.inputs.table import Kind, Table, to_frame
from yearclass.inputs.text import read_text

__all__ = ["Asap", "Kind", "Table", "column_name", "read_asap", "read_table", "read_text", "to_frame"]
