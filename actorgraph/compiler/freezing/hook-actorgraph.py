"""PyInstaller's hook. It cannot see the modules that are imported by name, when first used."""

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

# These need an extra, so they are taken only if the application imports them.
_OPTIONAL = "cli", "client", "daemon", "__main__", "compiler.freezing"


def _is_wanted(module: str) -> bool:
    name = f"{module.removeprefix('actorgraph.')}."
    return not name.startswith(tuple(f"{package}." for package in _OPTIONAL))


hiddenimports = collect_submodules("actorgraph", _is_wanted, on_error="ignore")
datas = copy_metadata("actorgraph")  # the entry points, by which algorithms are found
module_collection_mode = "pyz+py"  # the source tells one version's machine code from another's
