"""`python -m eadmm_service` is the `eadmm` command."""

from eadmm_service.cli import main

main()
