"""RAMs and ROMs, in the forms from which synthesis tools infer them. Neither has start values."""

from ibldpc.hdl.parts.memories import Ram, Rom, index_bits
from ibldpc.hdl.verilog.layout import Declaration, indented

# A module's ports, and the paragraphs of its body.
Form = tuple[list[Declaration], list[list[str]]]
# The usual block RAM. A bank of a ROM fills one, or several side by side at 1,024 words.
_BLOCK_RAM_BITS, _LEAST_BANK_BITS = 18 << 10, 10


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
    words = [f"{rom.bits}'h{entry:x}" for entry in rom.entries]

    def case(selector: str, width: int, assignment: str, values: list[str]) -> list[str]:
        items = [f"{width}'d{at}: {assignment} {value};" for at, value in enumerate(values)]
        items.append(f"default: {assignment} {rom.bits}'hx;")
        return [f"case ({selector})", *indented(items), "endcase"]

    if not rom.registered:
        return ports, [_unclocked(case("address", address, "data =", words))]
    low = max(_LEAST_BANK_BITS, (_BLOCK_RAM_BITS // rom.bits).bit_length() - 1)
    if address <= low + 1:
        return ports, [_enabled(case("address", address, "data <=", words))]
    # Tools round a `case` up to a power of two, and simulators search it, so a long one has banks.
    banks = {
        f"bank_{at >> low}": words[at : at + (1 << low)] for at in range(0, len(words), 1 << low)
    }
    registers = {"bank": address - low} | dict.fromkeys(banks, rom.bits)
    return ports, [
        [Declaration(*each, is_register=True).lines(";")[0] for each in registers.items()],
        _enabled([f"bank <= address[{address - 1}:{low}];"]),
        *(
            _enabled(
                case(f"address[{low - 1}:0]", low, f"{name} <=", part),
                f"enable && address[{address - 1}:{low}] == {address - low}'d{index}",
            )
            for index, (name, part) in enumerate(banks.items())
        ),
        _unclocked(case("bank", address - low, "data =", list(banks))),
    ]


def _unclocked(lines: list[str]) -> list[str]:
    return ["always @* begin", *indented(lines), "end"]


def _enabled(lines: list[str], condition: str = "enable") -> list[str]:
    return _clocked([f"if ({condition}) begin", *indented(lines), "end"])


def _clocked(lines: list[str]) -> list[str]:
    return ["always @(posedge clk) begin", *indented(lines), "end"]
