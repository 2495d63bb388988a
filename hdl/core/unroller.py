"""The unroller counts through the edges of each job, once for each pass."""

from amaranth import Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct, wire


class Unroller(wiring.Component):
    """Give one edge in each cycle with `advance`, for as long as there are jobs.

    Attributes:
        edge: Its index in the graph's tables, how many more edges its layer has, and the index of
            its pass. Only the last pass of a job closes.
    """

    def __init__(self, shape: CoreShape, program: Program) -> None:
        self._shape, self._program = shape, program
        job, skips = shape.records.fetched_job, shape.skips_empty_layers
        more = (program.degrees if skips else program.visits).layout["more"].width
        span = data.StructLayout({"start": program.visits.layout["start"].width, "more": more})
        self._job = data.StructLayout(
            {name: field for name, field in job.members.items() if name not in ("code", "start")}
            | ({} if skips else {"rank": program.orders.layout["rank"].width})
        )
        self._waiting = data.StructLayout(
            {"job": self._job, "size": program.sizes.layout, "span": span}
        )
        edge = {
            "job": self._job,
            "size": program.sizes.layout,
            "index": (len(program.edges.rows) - 1).bit_length(),
            "more": more,
            "pass_index": shape.widths.part,
            "first": 1,
            "last": 1,
            **({"in_last_pass": 1} if skips else {}),
        }
        super().__init__(
            {
                "job": In(stream.Signature(job)),
                "advance": In(1),
                "valid": Out(1),
                "edge": Out(data.StructLayout(edge)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        edge = register(self.edge.shape(), "counted")
        counting = control(1, "counting", "A job is being counted through.")
        span = register(self._waiting["span"].shape, "span")
        last_pass = register(1, "last_pass")
        continues = wire(m, counting & ~(edge.last & last_pass), "continues")
        waiting, coming = self._look_up(m, platform, self.advance & ~continues)

        def begin_pass(span: data.View) -> None:
            m.d.sync += [edge.index.eq(span.start), edge.more.eq(span.more)]
            m.d.sync += [edge.first.eq(1), edge.last.eq(span.more == 0)]

        with m.If(self.advance & ~continues):
            begin_pass(coming.span)
            m.d.sync += [counting.eq(waiting), edge.job.eq(coming.job), edge.size.eq(coming.size)]
            m.d.sync += [span.eq(coming.span), edge.pass_index.eq(0)]
            m.d.sync += last_pass.eq(coming.size.last_pass == 0)
        if self._shape.sharing.passes > 1:
            with m.Elif(self.advance & edge.last):
                begin_pass(span)
                pass_index = wire(m, (edge.pass_index + 1)[: len(edge.pass_index)], "next_pass")
                m.d.sync += [
                    edge.pass_index.eq(pass_index),
                    last_pass.eq(pass_index == edge.size.last_pass),
                ]
        with m.Elif(self.advance):
            m.d.sync += [edge.index.eq(edge.index + 1), edge.more.eq(edge.more - 1)]
            m.d.sync += [edge.first.eq(0), edge.last.eq(edge.more == 1)]
        m.d.comb += [self.edge.eq(edge), self.valid.eq(counting)]
        m.d.comb += self.edge.job.closes.eq(edge.job.closes & last_pass)
        if self._shape.skips_empty_layers:
            m.d.comb += self.edge.in_last_pass.eq(last_pass)
        return m

    def _look_up(self, m: Module, platform: object, take: Value) -> tuple[Value, data.View]:
        """Return whether a job waits for the one before it to be counted through, and that job."""
        program, job = self._program, self.job.payload
        waiting = control(1, "waiting", "The next job has been looked up.")
        moves = self.job.ready
        if self._shape.skips_empty_layers:
            layout, ranked = self._waiting["span"].shape, {}
            start = delayed(m, job.start, "start", enable=moves)
            degree = program.degrees.read(m, platform, start)
            span = struct(layout, degree, start=start, cut=("start",))
        else:
            order = wire(m, program.orders.read(m, platform, job.code.rate), "order")
            span = program.visits.read(m, platform, order.first + job.step, moves)
            ranked = {"rank": order.rank}
        size = program.sizes.read(
            m, platform, delayed(m, job.code.size, "size_index", enable=moves)
        )
        job = delayed(m, struct(self._job, job, **ranked), "visiting", enable=moves)
        valid = staged(m, self.job.valid, "is_visiting", moves)
        m.d.comb += moves.eq(~waiting)
        m.d.sync += waiting.eq(waiting & ~take | ~waiting & valid)
        coming = struct(self._waiting, job=job, size=size, span=span)
        return waiting, delayed(m, coming, "coming", enable=moves)
