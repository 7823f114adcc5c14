"""Packs the program of a built wheel with its licences, man pages and schemas: archive.py TARGET DIR."""

import shutil
import sys
import tempfile
import zipfile
from pathlib import Path


def main(target: str, dist: Path) -> None:
    with tempfile.TemporaryDirectory() as top, zipfile.ZipFile(next(dist.glob("*.whl"))) as wheel:
        folder = Path(top, f"mdl-{target}")
        folder.mkdir()
        name = next(name for name in wheel.namelist() if ".data/scripts/mdl" in name)
        program = folder / Path(name).name
        program.write_bytes(wheel.read(name))
        program.chmod(0o755)
        for pattern in ["README.md", "CHANGELOG.md", "LICENSE-*", "NOTICE*"]:
            for file in Path().glob(pattern):
                shutil.copy(file, folder)
        for extra in ["man", "schemas"]:
            shutil.copytree(extra, folder / extra)
        shutil.make_archive(str(dist / folder.name), "zip" if "windows" in target else "gztar", top, folder.name)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
