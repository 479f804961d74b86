"""What a command says in a light install, where the training libraries are absent."""

import re
from contextlib import suppress
from importlib import metadata

_PACKAGES = {"hydra": "hydra-core", "sklearn": "scikit-learn", "yaml": "pyyaml"}
_SOLVERS = ("highspy", "pyscipopt")


def missing_packages(command: str, module: str) -> str:
    """The message for a ``command`` that could not import the top-level ``module``."""
    package = _PACKAGES.get(module, module)
    if package in _SOLVERS:
        return f"{command} needs the package {package}, which is not installed: pip install it"
    absent = sorted({package, *(name for name in _dependencies() if not _is_installed(name))})
    return (
        f"{command} needs the full install of treecast (pip install . in its folder). "
        f"Not installed: {', '.join(absent)}"
    )


def _dependencies() -> list[str]:
    with suppress(metadata.PackageNotFoundError):  # run from a checkout
        required = [line for line in metadata.requires("treecast") or () if "extra" not in line]
        return [re.split(r"[^\w.-]", line)[0] for line in required]
    return []


def _is_installed(package: str) -> bool:
    return next(iter(metadata.distributions(name=package)), None) is not None
