"""Prints each dependency pinned to its lowest admitted version, for `make lowest`."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for found in filter(None, (re.match(r"([\w-]+)>=([\d.]+)", each) for each in group)):
            print(f"{found[1]}=={found[2]}")
