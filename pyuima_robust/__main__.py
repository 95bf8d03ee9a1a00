"""``python -m pyuima_robust``."""

from pyuima_robust.cli import main

if __name__ == "__main__":
    main(prog_name="pyuima")
