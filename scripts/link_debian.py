"""Tie the running virtual environment to Debian's MPI stack. Run by setup.sh, before pip installs anything."""

import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

VENV = Path(sys.prefix)
SITE_PACKAGES = Path(sysconfig.get_path("purelib"))
DEBIAN_PACKAGES = Path("/usr/lib/python3/dist-packages")


def complex_build(library: str) -> Path:
    """The folder that holds petsc4py or slepc4py for complex scalars, in its newest installed version."""
    pattern = f"{library}[0-9]*/*-complex/lib/python3/dist-packages/{library}4py"
    root = Path(f"/usr/lib/{library}dir")

    def version(path: Path) -> list[int]:
        return [int(part) for part in path.relative_to(root).parts[0].removeprefix(library).split(".")]

    found = list(root.glob(pattern))
    if not found:
        sys.exit(f"setup: nothing matches {root / pattern}; reinstall python3-{library}4py-complex")
    return max(found, key=version).parent


def expose_petsc() -> None:
    """Debian keeps petsc4py and slepc4py off the path, since it ships real and complex builds of each."""
    (SITE_PACKAGES / "debian-petsc.pth").write_text(f"{complex_build('petsc')}\n{complex_build('slepc')}\n")


def debian_version(name: str) -> str:
    """The version of Debian's package. Its h5py goes by names such as h5py._debian_h5py_mpi."""
    for distribution in metadata.distributions(path=[str(DEBIAN_PACKAGES)]):
        if (distribution.metadata["Name"] or "").lower().partition(".")[0] == name:
            return distribution.version
    # Without metadata, ask the module; in a child, since importing it may start MPI.
    code = f"import {name}; print({name}.__version__)"
    return subprocess.check_output(["/usr/bin/python3", "-I", "-c", code], text=True).strip()


def declare_h5py(version: str) -> None:
    """Tell pip that h5py is installed. It does not know Debian's by that name, and would shadow it with a serial one.

    The entry has no RECORD, so pip cannot uninstall it on the way to an upgrade.
    """
    for stale in SITE_PACKAGES.glob("h5py-*.dist-info"):
        shutil.rmtree(stale)
    for wheel_folder in ("h5py", "h5py.libs"):
        shutil.rmtree(SITE_PACKAGES / wheel_folder, ignore_errors=True)
    entry = SITE_PACKAGES / f"h5py-{version}.dist-info"
    entry.mkdir()
    (entry / "METADATA").write_text(f"Metadata-Version: 2.1\nName: h5py\nVersion: {version}\n")
    (entry / "INSTALLER").write_text("debian\n")


def constrain_pip(versions: dict[str, str]) -> None:
    """Hold every pip install in this environment to the versions that Debian's binary modules were built against."""
    configuration = VENV / "pip.conf"
    configuration.unlink(missing_ok=True)
    # Our setting hides the user's or the site's own constraints, so carry those along.
    settings = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    inherited = re.findall(r"^global\.constraint='(.*)'$", settings, flags=re.MULTILINE)
    constraints = VENV / "constraints.txt"
    constraints.write_text("".join(f"{name}=={version}\n" for name, version in versions.items()))
    # A URL, because pip splits the value at spaces; and its configuration parser is raw, so % needs no escape.
    configuration.write_text(f"[global]\nconstraint = {' '.join([constraints.as_uri(), *inherited])}\n")


def provide_mpiexec() -> None:
    """Put the launcher that matches Debian's mpi4py in the environment, where the wheels stack has its own."""
    launcher = VENV / "bin" / "mpiexec"
    launcher.unlink(missing_ok=True)
    launcher.write_text('#!/bin/sh\nexec /usr/bin/mpiexec.openmpi "$@"\n')
    launcher.chmod(0o755)


def main() -> None:
    if sys.prefix == sys.base_prefix:
        sys.exit("setup: link_debian.py must run inside the virtual environment")
    versions = {name: debian_version(name) for name in ("numpy", "scipy", "mpi4py", "h5py")}
    expose_petsc()
    declare_h5py(versions["h5py"])
    constrain_pip(versions)
    provide_mpiexec()


if __name__ == "__main__":
    main()
