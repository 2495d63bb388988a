"""The encoder's control and status words. They are laid out as the decoder's are."""

from ibldpc.hdl.interface import CONTROL_FIELDS, STATUS_FIELDS, BitField


def for_encoding(fields: tuple[BitField, ...]) -> tuple[BitField, ...]:
    """Return a control word in which the fields that steer a decoder mean nothing."""
    return tuple(
        field._replace(meaning="Ignored") if field.name in ("iterations", "early_stop") else field
        for field in fields
    )


ENCODER_CONTROL_FIELDS = for_encoding(CONTROL_FIELDS)
ENCODER_STATUS_FIELDS = tuple(
    field._replace(meaning=field.meaning.replace(" or limit", ""))
    for field in STATUS_FIELDS
    if field.name not in ("iterations", "converged")
)
