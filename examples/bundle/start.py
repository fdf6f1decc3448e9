"""The bundle's entry point. A manifest can fill in values but cannot leave out a flag, so that is done here."""

import sys

from tamio_mcp.cli import main

switches = (argument.partition("=") for argument in sys.argv[1:])
raise SystemExit(main([flag for flag, _, value in switches if value.lower() == "true"]))
