"""`python -m handtake`."""

from handtake.cli.main import program

raise SystemExit(program())
