"""A folder of finished batches, from which a killed run resumes. See docs/formats.md."""

import dis
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.io.files import PathLike, as_path, read_versioned, write_atomically
from pyuima_robust.replication.batches import Outcome, batches_of, name_digest, run_batch
from pyuima_robust.replication.study import FAILED, Scenario, labels

SETTINGS_FORMAT, BATCH_FORMAT = "pyuima-study", "pyuima-batch"
_VERSIONS = {SETTINGS_FORMAT: 3, BATCH_FORMAT: 2}
# The fits of these paths are stored with the settings, and are run again to check a resumed study.
_PROBE_PATHS = range(2)


class Checkpoints:
    def __init__(
        self, folder: PathLike, scenarios: Sequence[Scenario], reps: int, seed: int
    ) -> None:
        self._folder, self._reps = as_path(folder), reps
        described = {scenario.name: _describe(scenario) for scenario in scenarios}
        settings = json.loads(json.dumps({"seed": seed, "reps": reps, "scenarios": described}))
        manifest = self._folder / "settings.json"
        if manifest.exists():
            stored = read_versioned(manifest, SETTINGS_FORMAT, _VERSIONS[SETTINGS_FORMAT])
            self._require_same(stored, settings, scenarios)
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise YuimaError(f"Cannot make the folder {folder}: {error.strerror}.") from None
        if any(not entry.name.startswith(".") for entry in self._folder.iterdir()):
            raise YuimaError(f"{folder} holds files that are not checkpoints. Use an empty folder.")
        probes = {scenario.name: run_batch(scenario, seed, _PROBE_PATHS) for scenario in scenarios}
        _write(manifest, SETTINGS_FORMAT, {**settings, "probes": probes})

    def _require_same(
        self, stored: dict[str, Any], settings: dict[str, Any], scenarios: Sequence[Scenario]
    ) -> None:
        changed = [
            f"{key} = {stored.get(key)}" if key != "scenarios" else "other scenarios or estimators"
            for key, value in settings.items()
            if _ungrouped(stored.get(key)) != _ungrouped(value)
        ]
        if not changed:
            changed = [
                f"other paths or fits for {scenario.name!r}"
                for scenario in scenarios
                if not self._can_resume(scenario, stored)
            ]
        if changed:
            raise YuimaError(
                f"{self._folder} holds a run with other settings ({', '.join(changed[:3])}). "
                "Repeat those settings to resume it, or use another folder."
            )

    def _can_resume(self, scenario: Scenario, stored: dict[str, Any]) -> bool:
        """Functions cannot be compared, so the first paths are run again and their fits are."""
        then = _numbers(stored["probes"][scenario.name])
        now = _numbers(run_batch(scenario, stored["seed"], _PROBE_PATHS))
        if _all_pairs(_same, then, now):
            return True
        earlier = stored["version"] < _VERSIONS[SETTINGS_FORMAT]
        if earlier and (self._finished(scenario) or _all_pairs(_same_but_corrected, then, now)):
            warn(
                f"{self._folder} was begun by an earlier release, and its fits of {scenario.name!r} "
                "differ from today's, as robust fits that have since been corrected do. They stay "
                "as they were. To fit them all again, use another folder."
            )
            return True
        return False

    def _finished(self, scenario: Scenario) -> bool:
        return all(self.has(scenario.name, paths) for paths in batches_of(self._reps))

    def _file(self, name: str, paths: range) -> Path:
        return self._folder / f"{name_digest(name)}-{paths.start:07}.json"

    def has(self, name: str, paths: range) -> bool:
        return self._file(name, paths).exists()

    def load(self, name: str, paths: range) -> list[Outcome]:
        file = self._file(name, paths)
        try:
            outcomes = read_versioned(file, BATCH_FORMAT, _VERSIONS[BATCH_FORMAT]).get("outcomes")
            if not isinstance(outcomes, list) or {row[0] for row in outcomes} != set(paths):
                raise YuimaError(f"{file} does not hold its paths' outcomes.")
        except YuimaError as error:
            raise YuimaError(f"{error} Delete it, and that batch will be run again.") from None
        return outcomes

    def save(self, name: str, paths: range, outcomes: list[Outcome]) -> None:
        _write(self._file(name, paths), BATCH_FORMAT, {"scenario": name, "outcomes": outcomes})


def _write(file: PathLike, kind: str, content: dict[str, Any]) -> None:
    write_atomically(file, json.dumps({"format": kind, "version": _VERSIONS[kind], **content}))


def _describe(scenario: Scenario) -> dict[str, Any]:
    functions = [scenario.generate, *scenario.estimators.values()]
    return {
        "labels": labels(scenario),
        "truth": scenario.truth,
        "bound": list(map(_held_values, functions)),
    }


def _ungrouped(setting: Any) -> Any:
    """The setting, with the values that a scenario's functions hold joined in one list.

    Which function holds which may change between releases, and is no reason to refuse a folder.
    """
    if not isinstance(setting, dict):
        return setting
    return {
        name: {**one, "bound": [*chain(*one.get("bound", ()))]} for name, one in setting.items()
    }


def _held_values(function: object) -> list[str]:
    """The plain values that a function holds: a small change in one may not show in the probes."""
    if isinstance(function, partial):
        values = [*function.args, *(value for _, value in sorted(function.keywords.items()))]
        plain = [repr(value) for value in values if type(value) in (int, float, str, bool)]
        return plain + _held_values(function.func)
    # Our own functions are left out, since their constants may change from release to release.
    if not isinstance(function, FunctionType) or "pyuima_robust." in str(function.__module__):
        return []
    code = function.__code__
    outer = {name: function.__globals__.get(name) for name in code.co_names}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # Not assigned yet.
            outer[name] = cell.cell_contents
    written = {step.argval for step in dis.get_instructions(code) if "STORE" in step.opname}
    values = [*code.co_consts, *(function.__defaults__ or ())]
    values += [value for name, value in outer.items() if name not in written]
    # Only floats: a whole number may be a counter, and as a setting it shows in the probes.
    return sorted({repr(float(value)) for value in values if isinstance(value, float)})


def _numbers(outcomes: list[Outcome]) -> list[Floats]:
    """Each fit's estimates and errors. Failed fits are left out, since their numbers are arbitrary."""
    fits = (numbers for _, _, status, _, numbers in outcomes if status not in FAILED)
    return [np.array([row[:2] for row in numbers.values()], dtype=float) for numbers in fits]


def _all_pairs(
    test: Callable[[Floats, Floats], bool], then: list[Floats], now: list[Floats]
) -> bool:
    pairs = zip(then, now, strict=False)
    return len(then) == len(now) and all(a.shape == b.shape and test(a, b) for a, b in pairs)


def _same(then: Floats, now: Floats) -> bool:
    return np.allclose(then, now, 1e-5, 1e-12, equal_nan=True)


def _same_but_corrected(then: Floats, now: Floats) -> bool:
    """A fit's first estimate is the diffusion's, which shows that the path is the same."""
    return _same(then[0, :1], now[0, :1])
