"""`python -m hpc_grating` is the `hpc-grating` command."""

from hpc_grating.cli import main

if __name__ == "__main__":
    main()
