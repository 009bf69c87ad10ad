"""`python -m bdgdflow.bridge`, which every released plugin starts."""

from bdgdflow.bridge.commands import main

main()
