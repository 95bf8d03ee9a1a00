"""``monte_carlo``."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing
from functools import partial

from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from pyuima_robust.arguments import checks_keywords, whole
from pyuima_robust.errors import YuimaError, import_extra, listed, warn
from pyuima_robust.io.files import PathLike
from pyuima_robust.replication.batches import Ledger, Outcome, batches_of, run_batch
from pyuima_robust.replication.checkpoints import Checkpoints
from pyuima_robust.replication.study import MonteCarlo, Scenario

Task = tuple[Scenario, int, range]
_PATIENCE_SECONDS = 30


@checks_keywords
def monte_carlo(
    scenarios: Scenario | Sequence[Scenario],
    reps: int = 1000,
    seed: int = 1,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    progress: bool = True,
) -> MonteCarlo:
    """Fit each scenario's estimators on ``reps`` paths.

    The result depends on the seed and each scenario's own name, and on nothing else here. A
    worker holds one path at a time.

    Args:
        scenarios: A ``Scenario``, or a list of them.
        reps: How many paths each scenario gets.
        seed: With a scenario's name and a path's number, it fixes that path.
        jobs: Worker processes. The default is one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        checkpoints: A folder for finished batches. Repeat the call to resume a killed run.
        progress: Show a bar on standard error.
    """
    chosen = list(scenarios) if isinstance(scenarios, Sequence) else [scenarios]
    if not chosen or not all(isinstance(scenario, Scenario) for scenario in chosen):
        raise YuimaError("monte_carlo needs a Scenario, or a list of them.")
    if len({scenario.name for scenario in chosen}) < len(chosen):
        raise YuimaError("Two scenarios have one name, and so would have the same paths.")
    if jobs is not None and scheduler is not None:
        raise YuimaError("Give jobs or scheduler, not both: a Dask cluster has its own workers.")
    reps, seed = whole(reps, "reps"), whole(seed, "seed", least=0)
    workers = -1 if jobs in (None, -1) else whole(jobs, "jobs")

    store = None if checkpoints is None else Checkpoints(checkpoints, chosen, reps, seed)
    tasks = [(scenario, seed, paths) for scenario in chosen for paths in batches_of(reps)]
    done = [bool(store and store.has(scenario.name, paths)) for scenario, _, paths in tasks]
    waiting = [task for task, finished in zip(tasks, done, strict=True) if not finished]

    ledger = Ledger()
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with ExitStack() as stack:
        running = (
            _on_joblib(waiting, workers) if scheduler is None else _on_dask(waiting, scheduler)
        )
        fresh = stack.enter_context(closing(running))
        bar = stack.enter_context(
            Progress(*columns, console=Console(stderr=True), disable=not progress)
        )
        counter = bar.add_task("Paths", total=reps * len(chosen))
        for (scenario, _, paths), finished in zip(tasks, done, strict=True):
            outcomes = store.load(scenario.name, paths) if store and finished else next(fresh)
            if store and not finished:
                store.save(scenario.name, paths, outcomes)
            ledger.add(scenario.name, outcomes)
            bar.advance(counter, len(paths))
        next(fresh, None)  # Lets the workers end in the ordinary way.

    estimates, failures, shapes = ledger.frames()
    result = MonteCarlo(estimates, failures, {one.name: one.truth for one in chosen}, shapes)
    for scenario in chosen:
        fitted = set(result.estimates["parameter"][result.estimates["scenario"] == scenario.name])
        if scenario.truth and fitted.isdisjoint([*scenario.truth, ""]):
            warn(
                f"The truth of {scenario.name!r} names {listed(scenario.truth)} but its fits have "
                f"{listed(sorted(fitted))}, so there is no bias or coverage."
            )
    if len(result.failures):
        warn(
            f"{len(result.failures)} fit(s) failed. They are listed in the result's failures, and "
            f"counted but not averaged in its summary. The first: {result.failures['message'][0]}"
        )
    return result


def _on_joblib(tasks: list[Task], workers: int) -> Generator[list[Outcome], None, None]:
    # joblib's workers are fresh processes, not forks, so the bridge to R works in them.
    pool = Parallel(workers if len(tasks) > 1 else 1, return_as="generator", batch_size=1)
    yield from pool(delayed(run_batch)(*task) for task in tasks)


def _on_dask(tasks: list[Task], address: str) -> Generator[list[Outcome], None, None]:
    distributed = import_extra("distributed", "dask", "Running on a scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise YuimaError(f"No Dask scheduler answers at {address!r}: {error}") from None
    with client:
        try:
            try:
                client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
            except TimeoutError:
                raise YuimaError(
                    f"The Dask scheduler at {address!r} has had no worker for {_PATIENCE_SECONDS} s. "
                    f"Start one, as with `dask worker {address}`, and run this again."
                ) from None
            futures = deque(client.submit(partial(run_batch, *task), pure=False) for task in tasks)
            while futures:
                yield futures.popleft().result()
        except (
            CancelledError,
            distributed.comm.CommClosedError,
            distributed.KilledWorker,
        ) as error:
            raise YuimaError(
                f"The Dask cluster at {address!r} was lost ({type(error).__name__}). "
                "With checkpoints, the same call resumes where it stopped."
            ) from None
