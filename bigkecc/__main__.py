"""`python -m bigkecc` is the command line."""

from bigkecc.cli.main import main

if __name__ == "__main__":
    main()
