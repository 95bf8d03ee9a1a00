"""rdata's parser, mended where ordinary workspaces are beyond it. Nothing is evaluated."""

import re
from functools import partial
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from pyuima_robust import limits
from pyuima_robust.errors import YuimaError

# The codes of types in R's serialisation that rdata lacks or misreads.
_NIL, _PAIRLIST, _CALL, _BYTECODE, _WEAK_REFERENCE, _RAW = 254, 2, 6, 21, 23, 24
_WITHOUT_CONTENT, _PACKAGE = {247, 250, 252}, 248
_TAGGED = {3, 5, _CALL, 17, 255}  # Closures, promises, calls, dots and references.
_DEFINITION, _REPEAT, _WITH_ATTRIBUTES = 244, 243, {239: _PAIRLIST, 240: _CALL}
# The lowest byte of an object's flags is its type, and two bits above say what follows it.
_TYPE, _HAS_ATTRIBUTES, _HAS_TAG = 255, 1 << 9, 1 << 10


def _object(flags: int, value: Any = None, attributes: Any = None, tag: Any = None) -> RObject:
    return RObject(parse_r_object_info(flags), value, attributes, tag)


class _Mended:
    """Parses the types that rdata gets wrong, and leaves every other to it.

    An object's type is known only once its flags have been read. So they are put back in
    ``_unread``, from where rdata reads them again.
    """

    _unread: int | None = None

    def parse_int(self) -> int:
        flags, self._unread = self._unread, None
        return super().parse_int() if flags is None else flags  # type: ignore[misc]

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        limits.refuse_above(
            limits.UNPACKED_BYTES, 8 * length, "bytes in one vector", "The file may be damaged."
        )
        values = super()._parse_array_values(dtype, length)  # type: ignore[misc]
        if len(values) != length:
            raise EOFError("it ends early")
        return values

    def parse_R_object(self: Any, references: Any = None, *_: Any, **__: Any) -> Any:
        references = [] if references is None else references
        flags = self.parse_int()
        kind = flags & _TYPE
        if kind == _PAIRLIST:
            return self._pairlist(flags, references)
        if flags & _HAS_TAG and kind not in _TAGGED:  # rdata would only warn.
            raise ValueError("a value has a tag where none can be")
        if kind in _WITHOUT_CONTENT:
            return _object(_NIL)
        if kind == _BYTECODE:
            self.parse_int()
            found = self._bytecode(references, {})
        elif kind == _RAW:
            found = _object(flags, self._raw(self.parse_int()))
        elif kind == _WEAK_REFERENCE:
            references.append(found := _object(flags))
        else:
            self._unread = RObjectType.NAMESPACE.value if kind == _PACKAGE else flags
            return super().parse_R_object(references)  # type: ignore[misc]
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return found

    def _pairlist(self: Any, flags: int, references: Any) -> RObject:
        """Read it in a loop, since a workspace is one list of all its objects, too long to recurse."""
        cells = []
        while flags & _TYPE == _PAIRLIST:
            attributes, tag = (
                self.parse_R_object(references) if flags & bit else None
                for bit in (_HAS_ATTRIBUTES, _HAS_TAG)
            )
            cells.append((flags, attributes, tag, self.parse_R_object(references)))
            flags = self.parse_int()
        self._unread = flags
        rest = self.parse_R_object(references)
        for flags, attributes, tag, head in reversed(cells):
            rest = _object(flags, (head, rest), attributes, tag)
        return rest

    def _bytecode(self: Any, references: Any, shared: dict[int, RObject]) -> Any:
        """The expression that was compiled, which is the first of the code's constants."""
        self.parse_R_object(references)
        constants = [self._constant(references, shared) for _ in range(self.parse_int())]
        return constants[0]

    def _constant(self: Any, references: Any, shared: dict[int, RObject]) -> Any:
        kind = self.parse_int()
        if kind == _BYTECODE:
            return self._bytecode(references, shared)
        if kind == _REPEAT:
            return shared[self.parse_int()]
        place = None
        if kind == _DEFINITION:
            place, kind = self.parse_int(), self.parse_int()
        if kind not in (_PAIRLIST, _CALL, *_WITH_ATTRIBUTES):
            return self.parse_R_object(references)
        cell = _object(_WITH_ATTRIBUTES.get(kind, kind))
        if place is not None:
            shared[place] = cell
        if kind in _WITH_ATTRIBUTES:
            cell.attributes = self.parse_R_object(references)
        tag = self.parse_R_object(references)
        cell.tag = None if tag.info.type is RObjectType.NILVALUE else tag
        cell.value = self._constant(references, shared), self._constant(references, shared)
        return cell

    def _raw(self: Any, length: int) -> Any:
        return self.parse_string(length)


class _Xdr(_Mended, ParserXDR):  # type: ignore[misc]
    pass


class _Native(_Mended, ParserBinary):  # type: ignore[misc]
    pass


class _Text(_Mended, ParserASCII):  # type: ignore[misc]
    def _readline(self) -> str:
        if not (line := self.file.readline()):
            raise EOFError("it ends early")
        # saveRDS(ascii=NA) writes numbers in hexadecimal.
        hexadecimal = re.fullmatch(r"-?0x[01](\.[\da-f]*)?p[-+]\d+", line := line[:-1])
        return repr(float.fromhex(line)) if hexadecimal else line

    def _raw(self, length: int) -> Any:
        return [self._readline() for _ in range(length)]


def _sequence(kind: RObjectType, state: Any) -> tuple[Any, Any]:
    """R stores 1:n as its length, so one damaged byte could ask for all the memory there is."""
    count, first, step = state.value
    limits.refuse_above(limits.R_SEQUENCE, abs(count), "values in a sequence", "Save fewer.")
    return parse_r_object_info(kind.value), first + step * np.arange(int(count))


def _wrapped(state: Any) -> tuple[Any, Any]:
    return parse_r_object_info(state.value[0].info.type.value), state.value[0].value


class _Constructors(dict[bytes, Any]):
    def __missing__(self, name: bytes) -> Any:
        """A vector that another package stores in its own form becomes an object with no value.

        The rest of the file can then still be read.
        """
        if name.startswith(b"wrap_"):
            return _wrapped
        return lambda _: (parse_r_object_info(_WEAK_REFERENCE), None)


def parse(content: bytes) -> tuple[RObject, str | None]:
    """What ``saveRDS``, ``save`` or ``serialize`` wrote, and the encoding of its plain strings."""
    header = re.match(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n", content)
    if header is None:
        raise YuimaError("The file is not what R's saveRDS or save writes.")
    constructors = _Constructors(DEFAULT_ALTREP_MAP)
    constructors[b"compact_intseq"] = partial(_sequence, RObjectType.INT)
    constructors[b"compact_realseq"] = partial(_sequence, RObjectType.REAL)
    kind: Any = {b"X": _Xdr, b"A": _Text, b"B": _Native}[header[1]]
    parser = kind(
        memoryview(content)[header.end() :],
        expand_altrep=True,
        altrep_constructor_dict=constructors,
    )
    parsed = parser.parse_all()
    return parsed.object, parsed.extra.encoding
