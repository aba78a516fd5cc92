"""Running one function over many tasks: here, in several processes, or on a Dask cluster; saved as they end."""

import contextlib
import hashlib
import itertools
import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from yearclass.cores import one_thread
from yearclass.errors import InputError, require_whole
from yearclass.files import require_writable, write_text
from yearclass.inference import cluster
from yearclass.json_values import plain
from yearclass.modelfile.description import Description
from yearclass.progress import track
from yearclass.version import __version__

Job = Callable[[Any], dict[str, Any]]  # picklable, and carrying all that it needs: a worker may share no disk
_STUDY_FILE = "study.json"


@dataclass(frozen=True)
class Runner:
    """Where the tasks run. With `out`, each result is kept there, and one that is already there is not run again."""

    workers: int = 1
    scheduler: str | None = None
    out: str | Path | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        require_whole(workers=(self.workers, 1, 1024))
        if self.scheduler and self.workers > 1:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
        if self.out is not None:
            require_writable(self.out, folder=True)

    def run(self, job: Job, tasks: Sequence[Any], identity: dict[str, Any], label: str) -> list[dict[str, Any]]:
        """The results, in the tasks' order. `identity` holds all else that they depend on."""
        store = _Store(self.out, plain(identity | {"yearclass": __version__}))
        results = {number: found for number, task in enumerate(tasks) if (found := store.read(task)) is not None}
        waiting = [number for number in range(len(tasks)) if number not in results]
        label += f" ({len(results):,} already saved)" if results else ""
        finished = self._execute(job, {number: tasks[number] for number in waiting})
        with track(label, len(waiting), show=self.progress) as update, contextlib.closing(finished):
            for done, (number, result) in enumerate(finished, 1):
                results[number] = result
                store.write(tasks[number], result)
                update(done)
        return [results[number] for number in range(len(tasks))]

    def _execute(self, job: Job, tasks: dict[int, Any]) -> Any:
        if self.scheduler:
            return self._on_cluster(job, tasks)
        return self._in_processes(job, tasks) if self.workers > 1 else _here(job, tasks)

    def _in_processes(self, job: Job, tasks: dict[int, Any]) -> Any:
        from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait

        from loky import ProcessPoolExecutor

        # Loky replaces a worker that has grown, as one does by compiling. No task is lost.
        warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
        pool = ProcessPoolExecutor(max(1, min(self.workers, len(tasks))))
        try:
            ended = _fed(job, tasks, pool.submit, lambda busy: wait(busy, None, FIRST_COMPLETED).done, 2 * self.workers)
            yield from ((number, future.result()) for number, future in ended)
        except BrokenExecutor:
            raise InputError(
                "A worker died, perhaps for lack of memory. Run again with fewer workers; --out keeps what is done."
            ) from None
        finally:
            pool.shutdown(kill_workers=True)

    def _on_cluster(self, job: Job, tasks: dict[int, Any]) -> Any:
        address = str(self.scheduler)
        with cluster.connected(address) as client:
            from distributed import wait

            submit, result_of = cluster.submitter(client, address)
            most = max(16, 2 * sum(client.nthreads().values()))
            # The scheduler runs a lost worker's tasks again elsewhere.
            ended = _fed(job, tasks, submit, lambda busy: wait(busy, return_when="FIRST_COMPLETED").done, most)
            yield from ((number, result_of(future)) for number, future in ended)


def fingerprint(description: Description) -> str:
    """Changes with the model or any number in its data."""
    tables = [(key, table.frame.drop(columns="row").to_csv()) for key, table in description.tables.items()]
    return digest([description.document, description.truth, tables])


def digest(item: Any) -> str:
    return hashlib.sha256(json.dumps(plain(item), sort_keys=True).encode()).hexdigest()[:20]


def _one(job: Job, task: Any) -> dict[str, Any]:
    with one_thread():
        return plain(job(task))


def _here(job: Job, tasks: dict[int, Any]) -> Any:
    return ((number, _one(job, task)) for number, task in tasks.items())


def _fed(job: Job, tasks: dict[int, Any], submit: Callable, finished: Callable, most: int) -> Iterator[tuple[int, Any]]:
    """Each task's future as it ends. At most `most` are in flight, so that memory does not grow with their number."""
    waiting, busy = iter(tasks.items()), dict[Any, int]()
    while True:
        busy |= {submit(_one, job, task): number for number, task in itertools.islice(waiting, most - len(busy))}
        if not busy:
            return
        for future in finished(list(busy)):
            yield busy.pop(future), future


class _Store:
    def __init__(self, folder: str | Path | None, identity: dict[str, Any]) -> None:
        self.folder, self.identity = Path(folder) if folder else None, identity
        if self.folder is None:
            return
        mark = self.folder / _STUDY_FILE
        if not mark.exists():
            if self.folder.exists() and any(not path.name.startswith(".") for path in self.folder.iterdir()):
                raise InputError(f"{folder}: this folder holds other files, and no study. Name a new or empty folder.")
            write_text(mark, json.dumps(identity, indent=1))
        earlier = _loaded(mark)
        if changed := [key for key in identity if earlier.get(key) != identity[key]]:
            raise InputError(
                f"{folder}: it holds a study with a different {' and '.join(changed)}, and results are never mixed. "
                "Name a new folder, or go back to the earlier settings."
            )

    def read(self, task: Any) -> dict[str, Any] | None:
        """None if the result is missing, damaged or from another study."""
        saved = _loaded(self._path(task)) if self.folder else {}
        return saved["result"] if "result" in saved and saved.get("seal") == self._seal(task, saved["result"]) else None

    def write(self, task: Any, result: dict[str, Any]) -> None:
        if self.folder:
            write_text(self._path(task), json.dumps({"task": task, "result": result, "seal": self._seal(task, result)}))

    def _seal(self, task: Any, result: Any) -> str:
        return digest([self.identity, task, result])

    def _path(self, task: Any) -> Path:
        assert self.folder is not None
        return self.folder / "results" / f"{f'{task:06}' if isinstance(task, int) else digest(task)}.json"


def _loaded(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}
