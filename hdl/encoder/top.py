"""The encoder's top module: its units, the RAMs between them, and the AXI4-Stream ports."""

from amaranth import Module, Mux
from amaranth.lib import wiring

from ibldpc.hdl.encoder.adder import Adder
from ibldpc.hdl.encoder.loader import Loader
from ibldpc.hdl.encoder.shape import QUEUE_SLACK, EncoderShape
from ibldpc.hdl.encoder.stepper import Stepper
from ibldpc.hdl.encoder.unloader import Unloader
from ibldpc.hdl.parts.memories import Ram
from ibldpc.hdl.parts.queues import Queue
from ibldpc.hdl.parts.registers import struct
from ibldpc.hdl.ports.axi import axi_members, give, packed, take
from ibldpc.hdl.verilog.library import place


class Encoder(wiring.Component):
    """A systematic LDPC encoder with four AXI4-Stream ports. The datasheet describes them."""

    def __init__(self, shape: EncoderShape) -> None:
        self._shape = shape
        super().__init__(axi_members(shape.spec))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, size = self._shape, self._shape.rams["input_ram"]
        loader, stepper, adder, queue, unloader = (
            place(m, platform, kind, unit)
            for kind, unit in {
                "loader": Loader(shape),
                "stepper": Stepper(shape),
                "adder": Adder(shape),
                "output_queue": Queue(shape.output, shape.rams["output_ram"], slack=QUEUE_SLACK),
                "unloader": Unloader(shape),
            }.items()
        )
        inputs = place(m, platform, size.name, Ram(size.bits, size.words))
        wiring.connect(m, loader.block, stepper.block)
        wiring.connect(m, queue.head, unloader.words)
        flags = {"blank": stepper.blanks, "last": stepper.blanks | adder.finished}
        flags["ends_column"] = (stepper.blanks | adder.ends_column)[: bool(shape.reordering)]
        # A form of zeros is that of one plain bit.
        form = stepper.form.shape()(Mux(stepper.blanks, 0, stepper.form))
        m.d.comb += [
            *inputs.write(loader.write_enable, loader.write_address, loader.write_data),
            *inputs.read(adder.input_enable, adder.input_address),
            adder.input_word.eq(inputs.read_data),
            stepper.loaded_half.eq(loader.half),
            *(getattr(adder, n).eq(getattr(stepper, n)) for n in ("valid", "operation")),
            *(getattr(adder, n).eq(getattr(stepper, n)) for n in ("half", "lanes")),
            stepper.is_storing.eq(adder.is_storing),
            stepper.finished.eq(adder.finished),
            stepper.has_room.eq(queue.has_room),
            queue.push.eq(adder.emits | stepper.blanks),
            queue.pushed.eq(struct(shape.output, form, bits=adder.word, **flags)),
        ]
        take(m, self, "s_axis_ctrl", loader.control)
        take(m, self, "s_axis_data", loader.beats)
        give(m, unloader.beats, self, "m_axis_data")
        status = packed(shape.spec.status_fields, stepper.status.payload)
        give(m, stepper.status, self, "m_axis_status", status)
        return m
