"""`python -m handtake`."""

from handtake.cli.main import main

raise SystemExit(main())
