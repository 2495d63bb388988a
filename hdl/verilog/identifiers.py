"""Which names a core may have, and which its signals get."""

import re
from collections.abc import Iterable
from itertools import count

from ibldpc.base.errors import InputError

MAX_NAME_LENGTH = 64

# IEEE 1800-2017 annex B, which includes Verilog-2005: users read the RTL as either language.
_STANDARD_KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
KEYWORDS = frozenset(_STANDARD_KEYWORDS.split())
_SIMULATOR_WORDS = frozenset({"bool", "wone", "wreal", "mailbox", "process", "semaphore", "std"})


class Names:
    """The identifiers of one module."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def claim(self, wish: str) -> str:
        """Return `wish`, with an underscore after a keyword and a number after a repeat."""
        wish = re.sub(r"\W|^(?=\d)", "_", wish, flags=re.ASCII)
        name = wish + "_" * (wish in KEYWORDS or wish in _SIMULATOR_WORDS)
        numbers = count(2)
        while name in self._taken:
            name = f"{wish}_{next(numbers)}"
        self._taken.add(name)
        return name


def check_name(name: str) -> None:
    """Refuse a name that could not prefix Verilog modules, C functions and files."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        problem = "is no identifier in Verilog and C; use letters, digits and _, and no digit first"
    elif len(name) > MAX_NAME_LENGTH:
        problem = f"is longer than {MAX_NAME_LENGTH} characters; shorten it"
    elif name in KEYWORDS:
        problem = f"is a Verilog or SystemVerilog keyword; try {name}_ldpc"
    elif name in _SIMULATOR_WORDS:
        problem = f"is reserved by Icarus or Verilator; try {name}_ldpc"
    else:
        return
    raise InputError(f"--name {name!r} {problem}")


def check_new_name(name: str) -> None:
    """Also refuse a name that breaks a tool. A folder that has such a name can still be opened."""
    check_name(name)
    if name == "TOP":
        raise InputError(f"--name {name!r} is reserved by Verilator; try {name}_ldpc")
    # An underscore joins the name to the rest of each module's and each C function's name.
    if "__" in f"{name}_":
        better = re.sub("_+", "_", name).rstrip("_") or "ldpc"
        raise InputError(
            f"--name {name!r} gives names with two underscores in a row, which C++ reserves and "
            f"Verilator rewrites; try {better}"
        )


def check_name_is_no_signal(name: str, top_module: str, others: Iterable[str] = ()) -> None:
    """In Verilator, a signal of the top module must not have that module's own name."""
    code = re.sub(r"//.*", "", top_module)
    declared = re.findall(r"\b(?:wire|reg|localparam)\s+(?:signed\s+)?(?:\[.*?\]\s*)?(\w+)", code)
    if name in {*declared, *others}:
        raise InputError(f"--name {name!r} is a port or a signal of the core; try {name}_ldpc")
