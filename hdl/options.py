"""What a user chooses of a core, beside its design."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Self, get_args

from ibldpc.base.errors import InputError
from ibldpc.hdl.verilog.identifiers import check_name

KindName = Literal["decoder", "receiver", "encoder", "transmitter"]
InputFormat = Literal["labels", "llr8", "hard", "rate-matched"]
Framing = Literal["tlast", "count"]
ResetLevel = Literal["high", "low"]
# Three blocks hide nearly all of the pipeline's latency; fewer take less RAM.
MAX_INTERLEAVE = 3
MAX_LANES = 1024
MAX_BEAT = 512
DEFAULT_BEAT = 16
LLR_SCALES = (1 / 64, 2.0)
# An option's key in `core.json`, where that is not its name.
_KEYS = {"input_format": "input"}
# Every release has recorded these. A later option is missing from older folders.
_ALWAYS_RECORDED = {"name", "input", "interleave"}
# The kinds of core that an option is for, and the inputs of a decoder that it can go with.
_KINDS_WITH = {"soft_output": ("decoder",), "count_corrections": ("decoder", "receiver")}
_INPUTS_WITH = {
    "beat": ("llr8", "hard"),
    "llr_scale": ("llr8",),
    # A label does not tell an erased bit from a weak one.
    "count_corrections": ("llr8", "hard"),
}


@dataclass(frozen=True, kw_only=True)
class CoreOptions:
    """The options of `generate`. A bad value is refused at once.

    Attributes:
        name: The top module, and the prefix of all other modules and of the C model's names.
        core: The kind of core: "decoder" or "encoder", or for 5G "receiver" or "transmitter". The
            default is "decoder", unless `input_format` is "rate-matched".
        input_format: "labels", "llr8" for a core with the quantizer built in, "hard" for one bit
            for each code bit, or "rate-matched" for the 5G receiver. The default is "hard" for a
            design of the channel "bsc", and else "labels", unless another option needs LLRs.
        interleave: The most blocks that take turns in the pipeline, layer by layer.
        reset: "high" for a port `rst`, or "low" for `rst_n`.
        lanes: The most lanes to build. Fewer than Z take several passes, and imply a beat of 16.
        beat: LLRs or bits in a beat. A decoder's default is one block column, and any other's 16.
        framing: What ends a block's input: "tlast", or "count" for its length.
        llr_scale: The LLR that one step of an 8-bit input stands for.
        soft_output: Whether a decoder gives each information bit's LLR, on `m_axis_soft`.
        count_corrections: Whether the status counts the information bits that were corrected.
    """

    name: str = "ibldpc"
    core: KindName | None = None
    input_format: InputFormat | None = None
    interleave: int = MAX_INTERLEAVE
    reset: ResetLevel = "high"
    lanes: int | None = None
    beat: int | None = None
    framing: Framing = "tlast"
    llr_scale: float = 0.125
    soft_output: bool = False
    count_corrections: bool = False

    def __post_init__(self) -> None:
        check_name(self.name)
        _check_choice(
            "--input", "labels" if self.input_format is None else self.input_format, InputFormat
        )
        self._settle_kind()
        _check_choice("--reset", self.reset, ResetLevel)
        _check_choice("--framing", self.framing, Framing)
        if type(self.interleave) is not int or not 1 <= self.interleave <= MAX_INTERLEAVE:
            raise InputError(f"--interleave {self.interleave} is outside 1 to {MAX_INTERLEAVE}")
        if self.lanes is not None and (type(self.lanes) is not int or self.lanes < 1):
            raise InputError(f"--lanes {self.lanes} is not possible; give a whole number from 1")
        beats = range(8, MAX_BEAT + 1, 8)
        if self.beat is not None and (type(self.beat) is not int or self.beat not in beats):
            raise InputError(
                f"--beat {self.beat} is not possible; choose a multiple of 8 from 8 to {MAX_BEAT}"
            )
        scale, (low, high) = self.llr_scale, LLR_SCALES
        if type(scale) is bool or not isinstance(scale, int | float) or not low <= scale <= high:
            raise InputError(
                f"--llr-scale {scale} is not possible; give the LLR of one step, from {low:g} to "
                f"{high:g}, such as 0.25 for two fraction bits"
            )
        for name in ("soft_output", "count_corrections"):
            if type(value := getattr(self, name)) is not bool:
                raise InputError(f"{flag_of(name)} is True or False, and not {value!r}")
        self._check_combination()

    def _check_combination(self) -> None:
        for name, kinds in _KINDS_WITH.items():
            if getattr(self, name) and self.core not in kinds:
                raise InputError(
                    f"--core {self.core} has no {flag_of(name)}; leave that out, or choose "
                    f"--core {' or '.join(kinds)}"
                )
        if self.input_format in ("labels", "hard"):
            for name in self.at_odds_with(self.input_format):
                other = ", or choose --input hard with a design for --channel bsc"
                raise InputError(
                    f"{flag_of(name)} needs --input llr8; leave out --input {self.input_format}"
                    + other * ("hard" in _INPUTS_WITH[name])
                )

    def at_odds_with(self, input_format: InputFormat, **changes: object) -> list[str]:
        """Return the options in use, after some changes, that a decoder with this input lacks."""
        values = vars(self) | changes
        return [
            name
            for name, inputs in _INPUTS_WITH.items()
            if values[name] != getattr(CoreOptions, name) and input_format not in inputs
        ]

    def _settle_kind(self) -> None:
        """`--input rate-matched` and `--core receiver` each imply the other."""
        implied = "receiver" if self.input_format == "rate-matched" else "decoder"
        core = self.core or implied
        _check_choice("--core", core, KindName)
        if self.input_format is not None and core != implied:
            raise InputError(
                f"--input {self.input_format} is for a {implied}; leave it out with --core {core}"
            )
        object.__setattr__(self, "core", core)
        if core == "receiver":
            object.__setattr__(self, "input_format", "rate-matched")

    @property
    def reset_port(self) -> str:
        return "rst" if self.reset == "high" else "rst_n"

    def options(self) -> dict[str, object]:
        """Return what `core.json` records."""
        return {key: getattr(self, name) for name, key in _keys().items()}

    @classmethod
    def from_manifest(cls, manifest: dict[str, Any]) -> Self:
        wanted = _ALWAYS_RECORDED | set(manifest)
        return cls(**{name: manifest[key] for name, key in _keys().items() if key in wanted})


def flag_of(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _check_choice(flag: str, value: object, choices: object) -> None:
    if value not in get_args(choices):
        raise InputError(f"{flag} {value!r} is unknown; choose {' or '.join(get_args(choices))}")


def _keys() -> dict[str, str]:
    return {field.name: _KEYS.get(field.name, field.name) for field in fields(CoreOptions)}
