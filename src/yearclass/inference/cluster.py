"""A Dask cluster whose scheduler and workers are known to run this very yearclass."""

import pickle
from collections.abc import Callable
from typing import Any

from yearclass.errors import InputError, joined

_FIX = "Install there the yearclass that runs here, and start it again."


def connected(address: str) -> Any:
    """A `distributed.Client`, to be closed by the caller."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=15, set_as_default=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error}). Check the address.") from None
    try:
        installed = _installed()
        workers = {f"worker {name}": found for name, found in client.run(installed).items()}
        _require_same(address, {"the scheduler": client.run_on_scheduler(installed)} | workers)
    except BaseException:
        client.close()
        raise
    return client


def submitter(client: Any, address: str) -> tuple[Callable[..., Any], Callable[[Any], Any]]:
    """A function that submits a call, and one that gives its future's result. A worker may join at any time."""
    installed = _installed()
    ours = installed()

    def run_if_same(call: bytes) -> tuple[str, Any]:
        theirs = installed()
        if theirs != ours:
            return theirs, None
        function, *arguments = pickle.loads(call)
        return theirs, function(*arguments)

    def submit(*call: Any) -> Any:
        import cloudpickle

        return client.submit(run_if_same, cloudpickle.dumps(call), pure=False)

    def result_of(future: Any) -> Any:
        theirs, result = future.result()
        if theirs != ours:
            _require_same(address, {"a worker that joined later": theirs})
        return result

    return submit, result_of


def _installed() -> Callable[[], str]:
    """An inner function, which travels whole to a machine that cannot import this module."""

    def installed() -> str:
        import hashlib
        import importlib
        import pathlib

        try:
            yearclass = importlib.import_module("yearclass")
        except ImportError:
            return "no yearclass"
        # Two checkouts can share a version number, and differ in their equations.
        files = pathlib.Path(yearclass.__file__ or "missing/__init__.py").parent.rglob("*.py")
        source = "".join(sorted(file.read_text(encoding="utf-8") for file in files))
        version = getattr(yearclass, "__version__", "of no version")
        return f"yearclass {version} (source {hashlib.sha256(source.encode()).hexdigest()[:8]})"

    return installed


def _require_same(address: str, installed_by_machine: dict[str, str]) -> None:
    ours, faults = _installed()(), []
    for found in sorted(set(installed_by_machine.values()) - {ours}):
        machines = [name for name, theirs in installed_by_machine.items() if theirs == found]
        faults.append(f"{address}: found {found} on {joined(machines)}, but {ours} here. {_FIX}")
    if faults:
        raise InputError(*faults)
