"""`python -m dryport.harness` is the `dryport` command."""

from dryport.harness.cli.main import main

if __name__ == "__main__":
    main()
