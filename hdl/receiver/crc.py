"""A CRC's remainder, several bits a cycle."""

from amaranth import Cat, Value

from ibldpc.codes.nr.transport import Crc


def next_remainder(crc: Crc, rest: Value, bits: Value) -> Value:
    """Return the remainder after further bits, of which the lowest comes first.

    Amaranth's own CRC unit would come out as hundreds of multiplexers, which nobody could read.
    """
    # For each bit of the next remainder, the known bits whose sum it is.
    known = Cat(rest, bits)
    sums = [{bit} for bit in range(crc.width)]
    for bit in range(crc.width, len(known)):
        feedback, shifted = sums[-1] ^ {bit}, enumerate([set[int](), *sums[:-1]])
        sums = [own ^ feedback if crc.polynomial >> power & 1 else own for power, own in shifted]
    return Cat(Cat(known[bit] for bit in sorted(own)).xor() for own in sums)
