"""`python -m experiments` is the `sockeye` command."""

from experiments.cli import main

main()
