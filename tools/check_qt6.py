"""Look up in PyQt6 every Qt name that the plugin uses. It needs no QGIS 4, and proves no more than that."""

from __future__ import annotations

import ast
import importlib
import sys
from functools import reduce
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_ONLY_BEFORE_3_38 = "QVariant."  # compat.py uses these types behind a check of the version


def qt_names(path: Path) -> set[tuple[str, str]]:
    """List each module, and dotted name in it, such as QtCore and Qt.Key.Key_Escape."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    imports = [
        node for node in nodes if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt.")
    ]
    modules = {alias.name: (node.module or "").rpartition(".")[2] for node in imports for alias in node.names}
    dotted = [ast.unparse(node) for node in nodes if isinstance(node, (ast.Attribute, ast.Name))]
    return {
        (modules[name.partition(".")[0]], name)
        for name in dotted
        if name.partition(".")[0] in modules and "(" not in name
    }


def main() -> int:
    paths = [*ROOT.glob("hv_plugin/*.py"), *ROOT.glob("processing_provider/*.py")]
    names, missing = set().union(*map(qt_names, paths)), []
    for module, name in sorted(names):
        try:
            reduce(getattr, name.split("."), importlib.import_module(f"PyQt6.{module}"))
        except AttributeError:
            missing += [f"{module}.{name}"] * (not name.startswith(_ONLY_BEFORE_3_38))
    print(f"{len(names)} Qt names checked. Not in PyQt6: {', '.join(missing) or 'none'}.")
    return bool(missing)


if __name__ == "__main__":
    sys.exit(main())
