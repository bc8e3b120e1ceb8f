"""What a kernel asks of a GPU, read from the text of the program that XLA compiled for it."""

import math
import re
from pathlib import Path
from typing import NamedTuple

# These only name memory that is there already. Any other instruction starts work on the device.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_COMPUTATION = re.compile(r"^(ENTRY )?%([\w.-]+) .*\{\n((?:.+\n)*?)\}", re.M)
_INSTRUCTION = re.compile(r"^ +(?:ROOT )?%([\w.-]+) = (.*?) ([a-z][\w-]*)\((.*)", re.M)
_ARRAY = re.compile(r"\w+\[[\d,]*\]")


def _bytes(shape):
    arrays = re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", shape)
    return sum(
        int(bits or 8) // 8 * math.prod(map(int, filter(None, sizes.split(","))))
        for bits, sizes in arrays
    )


class Instruction(NamedTuple):
    name: str
    shape: str
    opcode: str
    rest: str

    def called(self, role):
        """The names of the computations that it uses in this role."""
        found = re.findall(rf"\b{role}=(\{{[^}}]*\}}|%[\w.-]+)", self.rest)
        return re.findall(r"%([\w.-]+)", " ".join(found))


class Work(NamedTuple):
    """Launches and waits for the host. A loop of unknown length counts as making one trip."""

    launches: int = 0
    waits: int = 0
    loops: tuple = ()
    """Those loops: for each, the function that it is in and the ``Work`` of a further trip."""
    written: int = 0
    """The bytes of the launches' results. One that updates a part in place writes that part."""

    def plus(self, other, times=1):
        launches, waits = self.launches + times * other.launches, self.waits + times * other.waits
        return Work(launches, waits, self.loops + other.loops, self.written + times * other.written)


_WAIT = Work(waits=1)


class Compiled:
    """A compiled module, from its text."""

    def __init__(self, text):
        self._text, self._computations = text, {}
        for entry, name, body in _COMPUTATION.findall(text):
            self._computations[name] = [Instruction(*found) for found in _INSTRUCTION.findall(body)]
            if entry:
                self._entry = name
        self._result = _ARRAY.search(re.search(r"^ENTRY .* -> (.*)", text, re.M)[1])[0]

    def whole(self):
        """The work of one call."""
        return self._work(self._entry)

    def block(self):
        """That of a trip of the innermost loop that carries the result, or else of the call."""
        inside, work = self._entry, self.whole()
        while loops := [
            one
            for one in self._computations[inside]
            if one.opcode == "while" and self._result in _ARRAY.findall(one.shape)
        ]:
            (loop,) = loops
            (inside,), work = loop.called("body"), self._trip(loop)
        return work

    def _work(self, *names):
        work = Work()
        for name in names:
            for instruction in self._computations[name]:
                work = work.plus(self._of(instruction))
        return work

    def _of(self, one):
        if one.opcode == "while":
            if known := re.search(r'"known_trip_count":\{"n":"(\d+)"', one.rest):
                return Work().plus(self._work(*one.called("body")), int(known[1]))
            trip, last_test = self._trip(one), self._work(*one.called("condition")).plus(_WAIT)
            return last_test.plus(Work(loops=((self._place(one), trip),))).plus(trip)
        if one.opcode == "conditional":
            branches = one.called("(?:true|false|branch)_computations?")
            return max(map(self._work, branches), key=lambda work: work.launches).plus(_WAIT)
        if one.opcode == "call":
            return self._work(*one.called("to_apply"))
        if one.opcode in _FREE or one.opcode.endswith("-done"):
            return Work()
        return Work(launches=1, written=self._written(one))

    def _written(self, one):
        inner = [step for name in one.called("calls") for step in self._computations[name]]
        named = {step.name: step for step in inner}
        size = _bytes(one.shape)
        for step in inner:
            if step.opcode == "dynamic-update-slice":
                size += _bytes(named[re.findall(r"%([\w.-]+)", step.rest)[1]].shape)
                size -= _bytes(step.shape)
        return size

    def _trip(self, loop):
        """The host reads the condition before each trip."""
        return self._work(*loop.called("condition"), *loop.called("body")).plus(_WAIT)

    def _entry_of(self, table, number):
        rows = self._text.partition(f"\n{table}\n")[2]
        return re.search(rf"^{number} (.*)", rows, re.M)[1]

    def _place(self, one):
        """The file and the function that an instruction was traced from."""
        if not (frame := re.search(r"stack_frame_id=(\d+)", one.rest)):
            return "XLA's own"
        location = re.search(r"file_location_id=(\d+)", self._entry_of("StackFrames", frame[1]))[1]
        file, function = re.findall(r"_name_id=(\d+)", self._entry_of("FileLocations", location))
        name = self._entry_of("FunctionNames", function).strip('"').rpartition(".")[2]
        return f"{Path(self._entry_of('FileNames', file)[1:-1]).stem}.{name}"
