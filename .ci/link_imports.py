"""Makes `.imports/pnetc`, which shows the checkout's folders as they are installed, by links.

Type checkers cannot follow the `package-dir` mapping of pyproject.toml, so that file points them here. Python does not
use the links. An editable install runs this, through setup.py.
"""

import os
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def link_all(root: Path) -> None:
    setup = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    folders = {name.removeprefix("pnetc."): root / folder for name, folder in setup["package-dir"].items()}
    targets = {path.name: path for path in folders.pop("pnetc").iterdir() if path.name != "__pycache__"} | folders
    package = root / ".imports" / "pnetc"
    package.mkdir(parents=True, exist_ok=True)
    for old in package.iterdir():
        old.unlink()  # of a link or a junction, this never touches the target
    for name, target in targets.items():
        try:
            (package / name).symlink_to(os.path.relpath(target, package), target.is_dir())
        except OSError:
            link_without_privilege(package / name, target)


def link_without_privilege(link: Path, target: Path) -> None:
    """Windows lets anyone make a junction, which links only folders. A file passes on the names of its target."""
    if target.name == "__init__.py":
        link.write_text(f"from {target.parent.name} import *\n", encoding="utf-8")
    elif target.is_dir() and sys.platform == "win32":
        import _winapi

        _winapi.CreateJunction(str(target), str(link))


if __name__ == "__main__":
    link_all(ROOT)
