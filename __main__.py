"""`python -m sootline`."""

from sootline.cli import main

main()
