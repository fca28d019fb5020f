"""Write the plugin as ``dist/hvmap-<version>.zip``, or into the folder given."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PATTERNS = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "core/**/*.py",
    "core/**/*.txt",
    "core/inversion/schemes/*.csv",
    "core/report/page.*",
    "processing_provider/*.py",
    "hv_plugin/*.py",
    "hv_plugin/*.svg",
    "hv_plugin/i18n/*.qm",
    "examples/*.model3",
)


def main() -> None:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    target = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "dist") / f"hvmap-{metadata['general']['version']}.zip"
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for pattern in PATTERNS for path in ROOT.glob(pattern)):
            archive.write(path, f"hvmap/{path.relative_to(ROOT).as_posix()}")
    print(target)


if __name__ == "__main__":
    main()
