"""One vector loop over the rows of some columns, which sums some trees and stores others."""

import ctypes
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.compiled.ir import Code
from pyuima_robust.compiled.machine import build
from pyuima_robust.compiled.operations import compute
from pyuima_robust.compiled.policy import share_out
from pyuima_robust.formula.tree import ZERO, Node, depending_on, symbol, walk

# Both are the same on every machine and for any number of threads, and so is the order of a sum.
LANES = 8
_CHUNK = 2**16


class RowLoop:
    """It needs at least LANES rows, because the remainder is a last vector that overlaps the others."""

    def __init__(
        self,
        sums: Sequence[Node],
        stores: Sequence[Node],
        columns: Sequence[str],
        scalars: Sequence[str],
    ) -> None:
        distinct = {tree: k for k, tree in enumerate(dict.fromkeys([ZERO, *sums]))}
        self._order = np.array([distinct[tree] for tree in sums], np.intp)
        self._totals: Any = ctypes.c_double * len(distinct)
        self._pack = struct.Struct(f"{len(columns) + len(stores)}Q{len(scalars)}d").pack
        self._run = build(_text(list(distinct), stores, columns, scalars))

    def __call__(self, count: int, *inputs: float) -> Floats:
        """The sums, from the addresses of the columns and of the stores, and then the scalars."""
        frame = self._pack(*inputs)
        if count <= _CHUNK:
            self._run(frame, totals := self._totals(), 0, count)
            return np.frombuffer(totals)[self._order]
        parts = (self._totals * -(-count // _CHUNK))()
        share_out(
            lambda k: self._run(frame, parts[k], k * _CHUNK, min((k + 1) * _CHUNK, count)),
            len(parts),
        )
        return np.frombuffer(parts).reshape(len(parts), -1).sum(axis=0)[self._order]


def _text(
    sums: Sequence[Node], stores: Sequence[Node], columns: Sequence[str], scalars: Sequence[str]
) -> str:
    definitions: dict[str, str] = {}
    once, before, loop, after = (
        Code(width, definitions, prefix)
        for width, prefix in zip((1, *[LANES] * 3), "sblx", strict=True)
    )
    arrays = [once.load("%frame", k, "ptr") for k in range(len(columns) + len(stores))]
    steady = {symbol(name): once.load("%frame", len(arrays) + k) for k, name in enumerate(scalars)}

    roots = [*sums, *stores]
    nodes, by_row = walk(roots), depending_on(columns, roots)
    needed = [*roots, *(arg for node in nodes if node in by_row for arg in node.args)]
    hoisted = list(dict.fromkeys(node for node in needed if node not in by_row))
    known = dict(zip(hoisted, map(before.spread, compute(once, hoisted, steady)), strict=True))
    known |= {
        symbol(name): loop.load(array, "%row") for name, array in zip(columns, arrays, strict=False)
    }

    values = compute(loop, roots, known)
    for value, array in zip(values[len(sums) :], arrays[len(columns) :], strict=True):
        loop.store(value, array, "%row")
    real, carried = loop.real, []
    for k, value in enumerate(values[: len(sums)]):
        carried.append(
            f"%sum{k} = phi {real} [zeroinitializer, %entry], [{loop.do('fadd', f'%sum{k}', value)}, %body]"
        )
        after.store(f"%sum{k}", "%lanes", k * LANES)
    return _TEMPLATE.format(
        definitions="\n".join(definitions.values()), before=f"{once.text}\n{before.text}",
        carried="\n".join(carried), loop=loop.text, after=after.text, real=real, lanes=LANES,
        count=len(sums), distances=", ".join(f"i64 {k}" for k in reversed(range(LANES))),
    )  # fmt: skip


_TEMPLATE = """
{definitions}
declare double @llvm.vector.reduce.fadd.v{lanes}f64(double, {real})

define internal void @rows(ptr %frame, ptr %lanes, i64 %first, i64 %last) nounwind {{
entry:
  {before}
  br label %head
head:
  %row = phi i64 [%first, %entry], [%next, %body]
  {carried}
  %more = icmp slt i64 %row, %last
  br i1 %more, label %body, label %done
body:
  {loop}
  %next = add i64 %row, {lanes}
  br label %head
done:
  {after}
  ret void
}}

define void @run(ptr %frame, ptr %out, i64 %first, i64 %last) nounwind {{
entry:
  %main = alloca {real}, i64 {count}
  %tail = alloca {real}, i64 {count}
  %left = urem i64 %last, {lanes}
  %whole = sub i64 %last, %left
  %overlap = sub i64 %last, {lanes}
  call void @rows(ptr %frame, ptr %main, i64 %first, i64 %whole)
  call void @rows(ptr %frame, ptr %tail, i64 %overlap, i64 %last)
  %one = insertelement <{lanes} x i64> poison, i64 %left, i32 0
  %all = shufflevector <{lanes} x i64> %one, <{lanes} x i64> poison, <{lanes} x i32> zeroinitializer
  %fresh = icmp slt <{lanes} x i64> <{distances}>, %all
  br label %each
each:
  %k = phi i64 [0, %entry], [%following, %each]
  %in_main = getelementptr {real}, ptr %main, i64 %k
  %in_tail = getelementptr {real}, ptr %tail, i64 %k
  %in_out = getelementptr double, ptr %out, i64 %k
  %of_main = load {real}, ptr %in_main
  %of_tail = load {real}, ptr %in_tail
  %of_rest = select <{lanes} x i1> %fresh, {real} %of_tail, {real} zeroinitializer
  %both = fadd {real} %of_main, %of_rest
  %total = call double @llvm.vector.reduce.fadd.v{lanes}f64(double 0.0, {real} %both)
  store double %total, ptr %in_out
  %following = add i64 %k, 1
  %again = icmp ult i64 %following, {count}
  br i1 %again, label %each, label %done
done:
  ret void
}}
"""
