"""The stated limits on input. Each is far above real use, and is tested before the memory is spent."""

from yearclass.errors import InputError

MAX_FILE_BYTES = 20_000_000
MAX_MODEL_BYTES = 1_000_000
MAX_UNPACKED_BYTES = 50_000_000  # a workbook is a zip archive
MAX_TABLE_CELLS = 2_000_000  # rows x columns of one table
MAX_COLUMNS = 5_000
MAX_CELL_CHARACTERS = 10_000
MAX_TITLE_ROWS = 200  # filled rows above the header

MAX_YEARS = 2_000
MAX_AGES = 300
MAX_BINS = 2_000
MAX_FLEETS = 100
MAX_AREAS = 50
MAX_SEASONS = 24
MAX_CELLS = 20_000_000  # year x season x area x sex x fleet x (ages or length classes)
MAX_KEY_CELLS = 50_000_000  # year x season x area x sex x ages x length classes
MAX_PARAMETERS = 5_000  # free ones: the Hessian is dense
MAX_NESTING = 30  # of tables and lists in a model file


def require(what: str, found: int, limit: int, where: str) -> None:
    """Refuse more than `limit` of something. `what` is a plural noun, such as "years"."""
    if found > limit:
        raise InputError(
            f"{where}: {found:,} {what} is over the limit of {limit:,} {what}. "
            "Look for a slip of the keyboard, or use fewer."
        )
