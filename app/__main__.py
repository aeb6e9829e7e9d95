"""The entry point of `python -m damrisk.app`, which runs the command line."""

from damrisk.app.cli import main

raise SystemExit(main())
