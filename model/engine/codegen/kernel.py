"""The frame of one compiled function: its arguments, its memory and its loops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from model.engine.codegen.lanes import DOUBLE, INTEGER, Lanes, splat
from model.engine.memory import MemoryLayout

GiveUp = Callable[[Any], None]  # leaves a loop if the condition holds


def new_function(module: ir.Module, name: str, arguments: list[Any]) -> ir.Function:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), arguments), name)
    # llvmlite has no names for these. Only with a frame pointer does LLVM align the vectors that it spills; without
    # the second, a large frame on Windows calls __chkstk, whose work the kernel `reserve_stack` does.
    set.update(function.attributes, ['"frame-pointer"="all"', '"no-stack-arg-probe"', '"no-builtins"'])
    return function


class Location:
    """One slot of memory, or a local variable."""

    def __init__(self, builder: ir.IRBuilder, pointer: Any) -> None:
        self._builder, self._pointer = builder, pointer

    def get(self) -> Lanes:
        return Lanes(self._builder, self._builder.load(self._pointer))

    def set(self, value: Lanes) -> None:
        self._builder.store(value.value, self._pointer)


class LocationAcross(Location):
    """One slot of several nodes, a node to a lane. It serves where a slot's own lanes all hold the same."""

    def __init__(self, builder: ir.IRBuilder, pointers: list[Any], vector: ir.VectorType) -> None:
        self._builder, self._pointers, self._vector = builder, pointers, vector

    def get(self) -> Lanes:
        builder, value = self._builder, ir.Constant(self._vector, ir.Undefined)
        for lane, pointer in enumerate(self._pointers):
            first = builder.load(builder.bitcast(pointer, DOUBLE.as_pointer()))
            value = builder.insert_element(value, first, INTEGER(lane))
        return Lanes(builder, value)

    def set(self, value: Lanes) -> None:
        for lane, pointer in enumerate(self._pointers):
            self._builder.store(value.from_lane(lane).value, pointer)


class Kernel:
    """Every kernel takes (present states, other states, shared slots, records, signal values, boxes, slots per record,
    step, choice).
    """

    def __init__(self, module: ir.Module, name: str, layout: MemoryLayout, width: int) -> None:
        self.layout = layout
        self._vector = ir.VectorType(DOUBLE, width)
        tables = [*[self._vector.as_pointer()] * 4, DOUBLE.as_pointer()]
        function = new_function(module, name, [*tables, INTEGER, INTEGER, DOUBLE, INTEGER])
        for pointer in function.args[: len(tables)]:
            pointer.add_attribute("noalias")
        self._present, self._other, self._shared, self._records, self._signals = function.args[: len(tables)]
        self.boxes, self._stride, self._step, self.choice = function.args[len(tables) :]
        # Variables live in a block of their own, from where LLVM promotes them to registers.
        self._variables = ir.IRBuilder(function.append_basic_block())
        self._start = function.append_basic_block()
        self.builder = ir.IRBuilder(self._start)
        self.river = INTEGER(0)
        self.sea = self.builder.add(self.boxes, INTEGER(1))

    def finish(self) -> None:
        self._variables.branch(self._start)
        self.builder.ret_void()

    def constant(self, value: float) -> Lanes:
        return Lanes(self.builder, splat(self._vector, value))

    def step_length(self) -> Lanes:
        return self._broadcast(self._step)

    def shared(self, slot: int) -> Location:
        return Location(self.builder, self.builder.gep(self._shared, [INTEGER(slot)]))

    def present(self, node: Any, state: int) -> Location:
        return Location(self.builder, self._entry(self._present, node, INTEGER(self.layout.states), state))

    def other(self, node: Any, state: int) -> Location:
        """The value of one step before, until a step replaces it with that of one step later."""
        return Location(self.builder, self._entry(self._other, node, INTEGER(self.layout.states), state))

    def record(self, node: Any, slot: int) -> Location:
        if isinstance(node, list):
            pointers = [self._entry(self._records, each, self._stride, slot) for each in node]
            return LocationAcross(self.builder, pointers, self._vector)
        return Location(self.builder, self._entry(self._records, node, self._stride, slot))

    def signal(self, node: Any, first: int, stride: int) -> Lanes:
        if stride and isinstance(node, list):
            pointers = [self._entry(self._signals, each, INTEGER(stride), first) for each in node]
            return LocationAcross(self.builder, pointers, self._vector).get()
        pointer = self._entry(self._signals, node if stride else self.river, INTEGER(stride), first)
        return self._broadcast(self.builder.load(pointer))

    def _entry(self, table: Any, node: Any, stride: Any, index: int) -> Any:
        return self.builder.gep(self.builder.gep(table, [self.builder.mul(node, stride)]), [INTEGER(index)])

    def variable(self, initial: Lanes | float) -> Location:
        cell = Location(self.builder, self._variables.alloca(self._vector))
        cell.set(initial if isinstance(initial, Lanes) else self.constant(initial))
        return cell

    def upstream_of(self, node: Any) -> Any:
        return self.builder.sub(node, INTEGER(1))

    def downstream_of(self, node: Any) -> Any:
        return self.builder.add(node, INTEGER(1))

    def chosen(self, choice: int) -> Any:
        return self.builder.icmp_signed("==", self.choice, INTEGER(choice))

    @contextmanager
    def loop(self, first: Any, last: Any, by: int = 1) -> Iterator[Any]:
        """Counts from `first` to `last`, both included, at least once."""
        builder = self.builder
        counter = self._variables.alloca(INTEGER)
        builder.store(first, counter)
        with self.repeat() as again_if:
            index = builder.load(counter)
            yield index
            builder.store(builder.add(index, INTEGER(by)), counter)
            again_if.append(builder.icmp_signed("!=", index, last))

    def each_box(self, *, landward: bool = False) -> Any:
        return self.loop(self.boxes, INTEGER(1), -1) if landward else self.loop(INTEGER(1), self.boxes)

    @contextmanager
    def boxes_across_lanes(self) -> Iterator[list[Any]]:
        """Loops over lists of boxes, one for each lane. The last list is filled up with the last box."""
        builder, width = self.builder, INTEGER(self._vector.count)
        with self.loop(INTEGER(0), builder.sdiv(self.upstream_of(self.boxes), width)) as group:
            nodes = [builder.add(builder.mul(group, width), INTEGER(1 + lane)) for lane in range(self._vector.count)]
            yield [builder.select(builder.icmp_signed("<", node, self.boxes), node, self.boxes) for node in nodes]

    def each_box_hastily(self, hasty: Callable[[Any, GiveUp], None], careful: Callable[[Any], None]) -> None:
        """Loops with one body until that gives up, and with the other from that same box on."""
        builder, reached = self.builder, self._variables.alloca(INTEGER)
        takeover, done = builder.append_basic_block(), builder.append_basic_block()

        def give_up_if(condition: Any) -> None:
            onward = builder.append_basic_block()
            builder.cbranch(condition, takeover, onward).set_weights([1, 999])
            builder.position_at_end(onward)

        with self.each_box() as box:
            builder.store(box, reached)
            hasty(box, give_up_if)
        builder.branch(done)
        builder.position_at_end(takeover)
        with self.loop(builder.load(reached), self.boxes) as box:
            careful(box)
        builder.branch(done)
        builder.position_at_end(done)

    @contextmanager
    def repeat(self) -> Iterator[list[Any]]:
        """A loop that goes round again if the condition, which its body appends to the list, holds."""
        body = self.builder.append_basic_block()
        self.builder.branch(body)
        self.builder.position_at_end(body)
        again_if: list[Any] = []
        yield again_if
        after = self.builder.append_basic_block()
        self.builder.cbranch(again_if[0], body, after)
        self.builder.position_at_end(after)

    def _broadcast(self, scalar: Any) -> Lanes:
        first = self.builder.insert_element(ir.Constant(self._vector, ir.Undefined), scalar, INTEGER(0))
        return Lanes(self.builder, first).from_lane(0)
