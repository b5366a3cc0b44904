"""`python -m mpiglacier`."""

from mpiglacier.cli import main

main()
