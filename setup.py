"""All settings are in pyproject.toml. An editable install also makes the links that editors and mypy follow."""

import runpy
import sys

from setuptools import setup

if "editable_wheel" in sys.argv:
    try:
        runpy.run_path(".ci/link_imports.py", run_name="__main__")
    except OSError as error:  # pnetc runs without them
        print(f"cannot make the links in .imports: {error}", file=sys.stderr)
setup()
