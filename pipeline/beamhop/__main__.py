"""`python -m beamhop`."""

from beamhop.cli.app import main

if __name__ == "__main__":
    main()
