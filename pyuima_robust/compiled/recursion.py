"""A loop that steps states forward in time, for each of some paths."""

import struct
from collections.abc import Sequence

from pyuima_robust.arrays import Floats
from pyuima_robust.compiled.ir import Code
from pyuima_robust.compiled.machine import address, build
from pyuima_robust.compiled.operations import compute
from pyuima_robust.compiled.policy import share_out
from pyuima_robust.formula.tree import Node

_STEPS_A_JOB = 2**17


class Recursion:
    """Each step waits for the one before, so ``abreast`` paths advance together to fill the wait."""

    def __init__(
        self,
        updates: Sequence[Node],
        states: Sequence[Node],
        drivers: Sequence[Node],
        series: Sequence[Node],
        constants: Sequence[Node],
        abreast: int,
        hasty: bool,
    ) -> None:
        self._abreast, self._states, self._drivers = abreast, len(states), len(drivers)
        self._pack = struct.Struct(f"{4 + len(series)}Q{len(constants)}d").pack
        self._run = build(_text(updates, states, drivers, series, constants, abreast), hasty)

    def __call__(
        self,
        paths: Floats,
        increments: Floats,
        rows: slice,
        series: Sequence[Floats],
        constants: Sequence[float],
    ) -> None:
        """Take the steps ``rows``. ``paths`` is by path, time and state; ``increments`` by path, driver and step."""
        (count, _, n), length = increments.shape, rows.stop - rows.start
        starts = (
            address(paths, count * (n + 1) * self._states) + 8 * rows.start * self._states,
            address(increments, count * self._drivers * n) + 8 * rows.start,
        )
        columns = (address(column, length) for column in series)
        frame = self._pack(*starts, n, length, *columns, *constants)
        size = self._abreast * max(1, _STEPS_A_JOB // (length * self._abreast))
        share_out(
            lambda k: self._run(frame, None, k * size, min((k + 1) * size, count)),
            -(-count // size),
        )


def _text(
    updates: Sequence[Node],
    states: Sequence[Node],
    drivers: Sequence[Node],
    series: Sequence[Node],
    constants: Sequence[Node],
    abreast: int,
) -> str:
    definitions: dict[str, str] = {}
    once, group, step = (Code(1, definitions, prefix) for prefix in "sgl")
    paths, increments, n, length = (
        once.load("%frame", k, kind) for k, kind in enumerate(["ptr", "ptr", "i64", "i64"])
    )
    shared = {
        node: step.load(once.load("%frame", 4 + k, "ptr"), "%row") for k, node in enumerate(series)
    }
    shared |= {node: once.load("%frame", 4 + len(series) + k) for k, node in enumerate(constants)}
    final, carried = once.do("sub", "%last", 1), []
    place = step.do("mul", step.do("add", "%row", 1), len(states))

    for lane in range(abreast):
        # Lanes past the last path repeat it.
        path = group.call("llvm.smin.i64", group.do("add", "%path", lane), final, kind="i64")
        own = group.place(
            paths, group.do("mul", group.do("mul", path, len(states)), group.do("add", n, 1))
        )
        known = shared | {state: f"%x{lane}.{i}" for i, state in enumerate(states)}
        for k, driver in enumerate(drivers):
            row = group.do("add", group.do("mul", path, len(drivers)), k)
            known[driver] = step.load(group.place(increments, group.do("mul", row, n)), "%row")
        for i, value in enumerate(compute(step, updates, known)):
            step.store(value, group.place(own, i), place)
            carried.append(
                f"%x{lane}.{i} = phi double [{group.load(own, i)}, %group], [{value}, %step]"
            )
    return _TEMPLATE.format(
        definitions="\n".join(definitions.values()), once=once.text, group=group.text,
        carried="\n".join(carried), step=step.text, length=length, abreast=abreast,
    )  # fmt: skip


_TEMPLATE = """
{definitions}

define void @run(ptr %frame, ptr %unused, i64 %first, i64 %last) nounwind {{
entry:
  {once}
  br label %group
group:
  %path = phi i64 [%first, %entry], [%following, %ended]
  {group}
  br label %step
step:
  %row = phi i64 [0, %group], [%next, %step]
  {carried}
  {step}
  %next = add i64 %row, 1
  %more = icmp slt i64 %next, {length}
  br i1 %more, label %step, label %ended
ended:
  %following = add i64 %path, {abreast}
  %again = icmp slt i64 %following, %last
  br i1 %again, label %group, label %done
done:
  ret void
}}
"""
