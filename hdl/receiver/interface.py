"""The receiver's control and status words."""

from ibldpc.hdl.interface import CONTROL_FIELDS, STATUS_FIELDS, BitField

RECEIVER_CONTROL_BITS = 128
RECEIVER_CONTROL_FIELDS = (
    *CONTROL_FIELDS[:2],
    BitField("k", 16, 16, "K', with the CRC and without fillers"),
    BitField("z", 32, 16, "Lifting size"),
    CONTROL_FIELDS[4],
    BitField("harq_in", 49, 1, "Earlier soft bits come on s_axis_harq"),
    BitField("harq_out", 50, 1, "The combined soft bits leave on m_axis_harq"),
    BitField("bg", 52, 2, "Base graph, 1 or 2"),
    BitField("rv", 56, 2, "Redundancy version"),
    BitField("crc", 60, 2, "The CRC that ends the K' bits: 0 none, 1 CRC16, 2 CRC24A, 3 CRC24B"),
    BitField("e", 64, 24, "E, a multiple of Qm"),
    BitField("qm", 88, 4, "Qm: 1, 2, 4, 6, 8 or 10"),
    BitField("ncb", 96, 16, "Ncb, or 0 for the whole buffer"),
)
RECEIVER_STATUS_FIELDS = (
    *STATUS_FIELDS,
    BitField("bad_harq", 20, 1, "The packet on s_axis_harq had the wrong length"),
    BitField("crc_ok", 21, 1, "The CRC holds, on bits that were really received"),
    BitField("layers", 24, 8, "Block rows that were used; 0 after an error"),
)
# LLRs or bits that the receiver moves in a cycle, whatever its ports' beat.
RECEIVER_WORD = 8
