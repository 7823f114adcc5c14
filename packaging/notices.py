"""Writes NOTICE-DEPENDENCIES.txt: the licence texts of every crate that the program is built from, each text once."""

import json
import subprocess
from pathlib import Path
from typing import Any

NAMES = ("licen", "copying", "copyright", "notice", "unlicense", "acknowledgements_full")


def used_packages() -> list[dict[str, Any]]:
    metadata = json.loads(subprocess.check_output(["cargo", "metadata", "--locked", "--format-version", "1"]))
    nodes = {node["id"]: node for node in metadata["resolve"]["nodes"]}
    used: set[str] = set()
    queue = list(metadata["workspace_members"])
    while queue:
        for dependency in nodes[queue.pop()]["deps"]:
            if dependency["pkg"] not in used and any(use["kind"] is None for use in dependency["dep_kinds"]):
                used.add(dependency["pkg"])
                queue.append(dependency["pkg"])
    return [package for package in metadata["packages"] if package["id"] in used and package["source"]]


def main() -> None:
    users: dict[str, list[str]] = {}
    for package in used_packages():
        top = Path(package["manifest_path"]).parent
        files = [file for file in sorted(top.rglob("*")) if file.is_file() and file.name.lower().startswith(NAMES)]
        texts = [file.read_text("utf-8", "replace").strip() for file in files if file.suffix not in (".rs", ".bin")]
        authors = ", ".join(package["authors"]) or "its authors"
        for text in texts or [f"Copyright {authors}. Under {package['license']}, whose standard text is in this file."]:
            users.setdefault(text, []).append(f"{package['name']} {package['version']}")
    parts = [f"===== {', '.join(dict.fromkeys(names))} =====\n\n{text}\n" for text, names in users.items()]
    Path("NOTICE-DEPENDENCIES.txt").write_text("\n".join(parts), "utf-8")


if __name__ == "__main__":
    main()
