"""Files in, checked tables out. Nothing here knows of models."""

from yearclass.inputs.names import column_name
from yearclass.inputs.reader import read_table
from yearclass.inputs.table import Kind, Table, TableKey, to_frame, with_rows
from yearclass.inputs.text import read_text

__all__ = ["Kind", "Table", "TableKey", "column_name", "read_table", "read_text", "to_frame", "with_rows"]
