"""Write LLVM's language as text. It holds only names made here, and nothing that a user wrote."""

import struct

# The C library's functions are declared under this prefix, and ``machine`` binds them.
C_PREFIX = "pyuima_"


class Code:
    """The lines of one function, on doubles or on vectors of ``width`` of them."""

    def __init__(self, width: int, definitions: dict[str, str], prefix: str = "v") -> None:
        self.width, self.definitions, self._prefix = width, definitions, prefix
        self.real, self.whole, self.flag = (
            kind if width == 1 else f"<{width} x {kind}>" for kind in ("double", "i64", "i1")
        )
        self.lines: list[str] = []

    def let(self, expression: str) -> str:
        name = f"%{self._prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {expression}")
        return name

    def operand(self, value: str | float) -> str:
        """A name as it is; a float or an int as a constant in every lane."""
        if isinstance(value, str):
            return value
        if isinstance(value, int):
            kind, text = "i64", str(value)
        else:
            kind, text = "double", "0x" + struct.pack(">d", value).hex()
        return text if self.width == 1 else f"splat ({kind} {text})"

    def do(self, instruction: str, a: str | float, b: str | float) -> str:
        kind = self.real if instruction.startswith("f") else self.whole
        # Scalar code rounds as Python does, step for step, so that a seed keeps its path.
        if self.width > 1 and instruction in ("fadd", "fsub", "fmul"):
            instruction += " contract"
        return self.let(f"{instruction} {kind} {self.operand(a)}, {self.operand(b)}")

    def choose(self, flag: str, yes: str | float, no: str | float) -> str:
        yes, no = self.operand(yes), self.operand(no)
        return self.let(f"select {self.flag} {flag}, {self.real} {yes}, {self.real} {no}")

    def bits(self, value: str) -> str:
        return self.let(f"bitcast {self.real} {value} to {self.whole}")

    def from_bits(self, value: str) -> str:
        return self.let(f"bitcast {self.whole} {value} to {self.real}")

    def call(self, name: str, *args: str, kind: str | None = None) -> str:
        kind = kind or self.real
        declaration = f"declare {kind} @{name}({', '.join([kind] * len(args))})"
        self.definitions.setdefault(name, declaration)
        return self.let(f"call {kind} @{name}({', '.join(f'{kind} {arg}' for arg in args)})")

    def intrinsic(self, name: str, value: str) -> str:
        kind = "f64" if self.width == 1 else f"v{self.width}f64"
        return self.call(f"llvm.{name}.{kind}", value)

    def from_c(self, name: str, *args: str) -> str:
        """The C library's function, lane by lane."""
        if self.width == 1:
            return self.call(C_PREFIX + name, *args)
        result = "poison"
        for lane in range(self.width):
            own = [self.let(f"extractelement {self.real} {arg}, i32 {lane}") for arg in args]
            value = self.call(C_PREFIX + name, *own, kind="double")
            result = self.let(f"insertelement {self.real} {result}, double {value}, i32 {lane}")
        return result

    def spread(self, value: str, kind: str = "double") -> str:
        vector = f"<{self.width} x {kind}>"
        first = self.let(f"insertelement {vector} poison, {kind} {value}, i32 0")
        return self.let(
            f"shufflevector {vector} {first}, {vector} poison, <{self.width} x i32> zeroinitializer"
        )

    def place(self, array: str, index: str | int) -> str:
        return self.let(f"getelementptr double, ptr {array}, i64 {index}")

    def load(self, array: str, index: str | int, kind: str | None = None) -> str:
        return self.let(f"load {kind or self.real}, ptr {self.place(array, index)}, align 8")

    def store(self, value: str, array: str, index: str | int) -> None:
        self.lines.append(f"store {self.real} {value}, ptr {self.place(array, index)}, align 8")

    @property
    def text(self) -> str:
        return "\n".join(self.lines)
