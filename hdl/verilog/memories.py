"""RAMs and ROMs, in the forms from which synthesis tools infer them. Neither has start values."""

from collections.abc import Sequence

from ibldpc.hdl.parts.memories import Ram, Rom, index_bits
from ibldpc.hdl.verilog.layout import Declaration, indented

# A module's ports, and the paragraphs of its body.
Form = tuple[list[Declaration], list[list[str]]]
# The usual block RAM: its bits, and its width at the greatest depth at which all of them count.
_BLOCK_RAM_BITS, _SLICE_BITS = 18 << 10, 9


def ram_form(ram: Ram) -> Form:
    address = index_bits(ram.words)
    inputs = {"clk": 1, "write_enable": 1, "write_address": address, "write_data": ram.bits}
    inputs |= {"read_enable": 1} if ram.registered else {}
    ports = [Declaration(*each, "input") for each in (inputs | {"read_address": address}).items()]
    ports.append(Declaration("read_data", ram.bits, "output", is_register=ram.registered))
    array = [f"reg [{ram.bits - 1}:0] words [0:{max(2, ram.words) - 1}];"]
    write = _clocked(["if (write_enable) words[write_address] <= write_data;"])
    if not ram.registered:
        return ports, [array, write, ["assign read_data = words[read_address];"]]
    # Yosys's, Quartus's and Lattice's words for: add no logic to read the word being written.
    hint = '(* no_rw_check, ramstyle = "no_rw_check", syn_ramstyle = "no_rw_check" *)'
    read = _clocked(["if (read_enable) read_data <= words[read_address];"])
    return ports, [[hint, *array], write, read]


def rom_form(rom: Rom) -> Form:
    address = index_bits(len(rom.entries))
    inputs = ({"clk": 1, "enable": 1} if rom.registered else {}) | {"address": address}
    ports = [Declaration(name, width, "input") for name, width in inputs.items()]
    ports.append(Declaration("data", rom.bits, "output", is_register=True))
    if not rom.registered:
        return ports, [_unclocked(_case("address", address, "data =", rom.entries, rom.bits))]
    if address <= _bank_bits(min(rom.bits, _SLICE_BITS)):
        return ports, [_enabled(_case("address", address, "data <=", rom.entries, rom.bits))]
    # A long ROM has slices that are narrow enough to fill the block RAMs that hold them.
    paragraphs = []
    for lowest in range(0, rom.bits, _SLICE_BITS):
        bits = min(rom.bits - lowest, _SLICE_BITS)
        entries = [entry >> lowest & (1 << bits) - 1 for entry in rom.entries]
        paragraphs += _banked(f"slice_{lowest}", entries, bits)
    slices = ", ".join(f"slice_{lowest}" for lowest in range(0, rom.bits, _SLICE_BITS)[::-1])
    return ports, [*paragraphs, _unclocked([f"data = {{{slices}}};"])]


def _bank_bits(bits: int) -> int:
    """Return the address bits of the longest ROM of this width that one block RAM holds."""
    return (_BLOCK_RAM_BITS // bits).bit_length() - 1


def _banked(name: str, entries: Sequence[int], bits: int) -> list[list[str]]:
    """Tools round a `case` up to a power of two, and simulators search it, so it has banks."""
    address, low = index_bits(len(entries)), _bank_bits(bits)

    def declared(registers: dict[str, int]) -> list[str]:
        return [Declaration(*each, is_register=True).lines(";")[0] for each in registers.items()]

    if address <= low:
        return [
            declared({name: bits}),
            _enabled(_case("address", address, f"{name} <=", entries, bits)),
        ]
    banks = {
        f"{name}_bank_{at >> low}": entries[at : at + (1 << low)]
        for at in range(0, len(entries), 1 << low)
    }
    chosen, high = f"{name}_bank", f"address[{address - 1}:{low}]"
    return [
        declared({name: bits, chosen: address - low} | dict.fromkeys(banks, bits)),
        _enabled([f"{chosen} <= {high};"]),
        *(
            _enabled(
                _case(f"address[{low - 1}:0]", low, f"{bank} <=", part, bits),
                f"enable && {high} == {address - low}'d{index}",
            )
            for index, (bank, part) in enumerate(banks.items())
        ),
        _unclocked(_case(chosen, address - low, f"{name} =", list(banks), bits)),
    ]


def _case(
    selector: str, width: int, assignment: str, values: Sequence[int | str], bits: int
) -> list[str]:
    texts = (value if isinstance(value, str) else f"{bits}'h{value:x}" for value in values)
    items = [f"{width}'d{at}: {assignment} {text};" for at, text in enumerate(texts)]
    items.append(f"default: {assignment} {bits}'hx;")
    return [f"case ({selector})", *indented(items), "endcase"]


def _unclocked(lines: list[str]) -> list[str]:
    return ["always @* begin", *indented(lines), "end"]


def _enabled(lines: list[str], condition: str = "enable") -> list[str]:
    return _clocked([f"if ({condition}) begin", *indented(lines), "end"])


def _clocked(lines: list[str]) -> list[str]:
    return ["always @(posedge clk) begin", *indented(lines), "end"]
