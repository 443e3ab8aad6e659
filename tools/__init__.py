"""The maintainers' scripts, which `make redraw` runs. They are not part of the package."""
