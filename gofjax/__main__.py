"""``python -m gofjax``."""

from gofjax.cli.main import main

main()
