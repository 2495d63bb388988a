"""The sizes of a transmitter, and its records. The words for places are the receiver's."""

from amaranth.lib.data import StructLayout

from ibldpc.hdl.encoder.shape import HALVES
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.receiver.sizes import WORD, CodeBlockSizes

# The buffer's even and odd words are in a bank each, so eight bits can be read from any position.
BANKS = 2


class TransmitterSizes(CodeBlockSizes):
    """The sizes of the units around the encoder.

    Attributes:
        note: What the units behind the encoder must know of a block that is in it.
        filled: A block in the buffer. `head` is the first word of its circle.
    """

    item_bits, sources, given = 1, ("bits",), ()

    def __init__(self, spec: CoreSpec) -> None:
        super().__init__(spec)
        plan = self.plan.members
        self.errors = StructLayout({"bad_control": 1, "too_short": 1, "too_long": 1})
        self.status = StructLayout({"id": 8, **self.errors.members, "layers": self.layer_bits})
        selection = {name: plan[name] for name in ("e", "qm", "start", "stride", "circle")}
        fillers = {name: plan[name] for name in ("gap_start", "gap")}
        self.note = StructLayout({"status": self.status, **selection, **fillers})
        self.filled = StructLayout({"status": self.status, **selection, "half": 1, "head": WORD})
        word, bank = piece(WORD).size, HALVES * (self.words // BANKS + 1)
        rams = [
            RamSize("intake_ram", 16, word, "The queue of words on their way to the encoder"),
            RamSize("note_ram", 8, self.note.size, "The queue of the blocks in the encoder"),
            RamSize("circle_ram", bank, WORD, "A bank of the circular buffer", count=BANKS),
            RamSize("sent_ram", 64, word, "The queue of interleaved words"),
        ]
        self.rams = {ram.name: ram for ram in rams}
