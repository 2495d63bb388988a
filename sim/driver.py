"""The cocotb driver of a core: clock, reset, sources, sinks, and the rules of its ports."""

import logging
import random
import re
from collections import deque
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, count, repeat
from typing import TYPE_CHECKING, Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import convert, get_sim_time
from cocotb.task import Task
from cocotb.triggers import ClockCycles, Event, First, Timer
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from ibldpc.sim.packets import (
    CONTROL,
    DATA_IN,
    DATA_OUT,
    SOFT_OUT,
    STATUS,
    AnyBlock,
    AnyReply,
    Packet,
    Packets,
    PortError,
    Traffic,
    UnitError,
)
from ibldpc.sim.script import BROKEN_ASSERTION, Transaction

if TYPE_CHECKING:
    from ibldpc.kinds.kind import CoreKind

CLOCK_NS = 10


class _Source(AxiStreamSource):
    """A source that sleeps while its beat is refused, which is for most of a decoder's cycles."""

    pauses: Iterator[bool] = repeat(False)

    async def _run(self) -> None:
        for trigger in super()._run().__await__():
            if self.bus.tvalid.value == 1 and self.bus.tready.value == 0:
                await self.bus.tready.rising_edge
            self.pause = next(self.pauses)
            await trigger


class _Sink(AxiStreamSink):
    pauses: Iterator[bool] = repeat(False)
    taken = 0

    @property
    def received(self) -> int:
        return int(self.taken + self.count())


class CoreDriver:
    """Drives `clk`, `rst` or `rst_n`, and the streams of `dut`. Call `start` first.

    It drives every s_axis_* and m_axis_* stream that it finds.
    `receive` and `expect_silence` raise PortError if an output was X, or changed before it was
    accepted.
    """

    def __init__(self, dut: Any) -> None:
        self._dut = dut
        self._period = int(convert(CLOCK_NS, "ns", to="step"))
        self._sources = self._attach(_Source, "s_axis")
        self._sinks = self._attach(_Sink, "m_axis")
        self._ports = (*self._sources.values(), *self._sinks.values())
        # For each block that has had no reply yet, the streams on which that will come.
        self._answering: deque[tuple[str, ...]] = deque()
        self._watchers: list[Task[None]] = []
        self._fault: PortError | None = None
        self._faulted = Event()

    @property
    def cycle(self) -> int:
        return int(get_sim_time()) // self._period

    async def start(self) -> None:
        """Start the clock and reset the core."""
        Clock(self._dut.clk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        if hasattr(self._dut, BROKEN_ASSERTION):
            cocotb.start_soon(self._watch_assertions(getattr(self._dut, BROKEN_ASSERTION)))
        await self.reset()

    async def reset(self) -> None:
        """Reset the core for one cycle, and forget every block on its way."""
        for watcher in self._watchers:
            watcher.cancel()
        for port in self._ports:
            port.assert_reset(True)
            port.clear()
            port.taken = 0
        self._answering.clear()
        reset, level = (self._dut.rst_n, 0) if hasattr(self._dut, "rst_n") else (self._dut.rst, 1)
        reset.value = level
        await self._dut.clk.rising_edge
        reset.value = 1 - level
        for port in self._ports:
            port.assert_reset(False)
        handshakes = [source.bus.tready for source in self._sources.values()]
        handshakes += [sink.bus.tvalid for sink in self._sinks.values()]
        watchers = [*map(self._watch_for_x, handshakes)]
        watchers += map(self._watch_output, self._sinks.values())
        self._watchers = [cocotb.start_soon(watcher) for watcher in watchers]
        await self._dut.clk.rising_edge

    def set_traffic(self, traffic: Traffic) -> None:
        """Choose the idle cycles and the back-pressure from now on."""
        rng = random.Random(traffic.seed)

        def chances(chance: float) -> Iterator[bool]:
            own = random.Random(rng.random())
            return (own.random() < chance for _ in count())

        def refusals(name: str) -> Iterator[bool]:
            is_pressed = traffic.pressed in ("", name.removeprefix("m_axis_"))
            usual = chances(traffic.back_pressure * is_pressed)
            before = [next(usual) for _ in range(rng.randrange(4))]
            stalls = {DATA_OUT: traffic.data_stall, SOFT_OUT: traffic.soft_stall}
            return chain(before, repeat(True, stalls.get(name, traffic.status_stall)), usual)

        def until_served(early: _Sink, late: _Sink) -> Iterator[bool]:
            return (early.received <= late.received for _ in count())

        for name, source in self._sources.items():
            source.pauses = chances(traffic.control_idle if name == CONTROL else traffic.data_idle)
        for name, sink in self._sinks.items():
            sink.pauses, sink.pause = refusals(name), False
        if traffic.first:
            early = self._sinks[f"m_axis_{traffic.first}"]
            for name, sink in self._sinks.items():
                if name in (DATA_OUT, STATUS, SOFT_OUT) and sink is not early:
                    sink.pauses, sink.pause = until_served(early, sink), True

    def send(self, block: AnyBlock) -> None:
        """Queue a block behind those already sent."""
        self.begin(Transaction(block.packets(), self._kind.answering(block.control)))

    async def receive(self, patience: int = 1_000_000) -> AnyReply:
        """Return the next reply. Waiting `patience` cycles for any part of it is a hang."""
        return self._kind.reply_of(*await self.complete(patience))

    def begin(self, transaction: Transaction) -> None:
        """Do as `send` does, for a core of any kind."""
        for name, (beats, user) in transaction.packets.items():
            if beats:
                frame = AxiStreamFrame(list(beats), tuser=list(user) or None)
                self._sources[name].send_nowait(frame)
        self._answering.append(transaction.answering)

    async def complete(self, patience: int) -> tuple[Packets, int]:
        """Return the next reply's packets, and the cycle by which all but HARQ's had come."""
        names = self._answering.popleft() if self._answering else (DATA_OUT, STATUS)
        frames = {name: await self._take(self._sinks[name], patience) for name in names}
        end = max(frames[name].sim_time_end for name in {DATA_OUT, STATUS, SOFT_OUT} & {*names})
        packets = {name: Packet(tuple(frame.tdata)) for name, frame in frames.items()}
        return packets, int(end) // self._period

    async def wait(self, cycles: int) -> None:
        """Let at least one cycle pass, ending on a rising edge."""
        if cycles > 2:
            await Timer((cycles - 1) * self._period + self._period // 4, "step")
        await ClockCycles(self._dut.clk, 1 if cycles > 2 else max(1, cycles))

    async def expect_silence(self, cycles: int = 64) -> None:
        """Check that the core has nothing more to give."""
        await self.wait(cycles)
        for sink in self._sinks.values():
            if sink.count() or sink.active or sink.bus.tvalid.value == 1:
                self._report(f"{sink.bus._name} gave output that belongs to no block")
        self._raise_fault()

    @cached_property
    def _kind(self) -> type["CoreKind"]:
        # This loads the generator, which ibldpc's own bench does without.
        from ibldpc.kinds.choice import kind_with_streams

        return kind_with_streams({*self._sources, *self._sinks})

    def _attach(self, model: type[Any], side: str) -> dict[str, Any]:
        """Attach a model to each stream of one side. The order decides their random traffic."""
        dut, ports = self._dut, {}
        valids = (each for each in dut._keys() if re.fullmatch(f"{side}_\\w+_tvalid", each))
        names = {valid.removesuffix("_tvalid") for valid in valids}
        usual = [name for name in (CONTROL, DATA_IN, DATA_OUT, STATUS) if name.startswith(side)]
        for name in (*usual, *sorted(names.difference(usual))):
            logging.getLogger(f"cocotb.{dut._name}.{name}").setLevel(logging.ERROR)
            ports[name] = model(AxiStreamBus.from_prefix(dut, name), dut.clk, byte_lanes=1)
            ports[name].assert_reset(True)
        return ports

    async def _take(self, sink: _Sink, patience: int) -> Any:
        if sink.empty() and not self._fault:
            deadline = Timer(patience * self._period, "step")
            await First(sink.active_event.wait(), self._faulted.wait(), deadline)
        if sink.empty():
            self._report(f"the core hangs: no packet on {sink.bus._name} in {patience} cycles")
        self._raise_fault()
        sink.taken += 1
        return sink.recv_nowait()

    async def _watch_for_x(self, signal: Any) -> None:
        while True:
            await self._dut.clk.rising_edge
            if str(signal.value) not in "01":
                self._report(f"{signal._name} is {signal.value}")
            await signal.value_change

    async def _watch_assertions(self, text: Any) -> None:
        while not (text.value.is_resolvable and text.value.to_unsigned()):
            await text.value_change
        rule = text.value.to_bytes(byteorder="big").lstrip(b"\0").decode()
        self._report(f"assertion failed: {rule}", UnitError)

    async def _watch_output(self, sink: _Sink) -> None:
        bus = sink.bus
        payload = [bus.tdata, bus.tlast] if hasattr(bus, "tlast") else [bus.tdata]
        refused = None
        while True:
            await self._dut.clk.rising_edge
            offered = "".join(str(s.value) for s in payload) if bus.tvalid.value == 1 else None
            if refused not in (None, offered):
                self._report(f"{bus._name} changed before it was accepted")
            if offered is None:
                await bus.tvalid.rising_edge
                continue
            if offered.strip("01"):
                self._report(f"{bus._name} holds X while tvalid is high")
            refused = None if bus.tready.value == 1 else offered
            sink.pause = next(sink.pauses)

    def _report(self, fault: str, kind: type[PortError] = PortError) -> None:
        self._fault = self._fault or kind(f"{fault} (cycle {self.cycle})")
        self._faulted.set()

    def _raise_fault(self) -> None:
        if self._fault:
            raise self._fault
