import sys

from yearclass.cli import as_program

if __name__ == "__main__":
    sys.exit(as_program())
