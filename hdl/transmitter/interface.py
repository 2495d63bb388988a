"""The transmitter's control and status words. They are laid out as the receiver's are."""

from ibldpc.hdl.encoder.interface import ENCODER_STATUS_FIELDS, for_encoding
from ibldpc.hdl.receiver.interface import RECEIVER_CONTROL_FIELDS, RECEIVER_STATUS_FIELDS

TRANSMITTER_CONTROL_FIELDS = for_encoding(
    tuple(field for field in RECEIVER_CONTROL_FIELDS if not field.name.startswith("harq"))
)
TRANSMITTER_STATUS_FIELDS = (
    *(
        field._replace(meaning=field.meaning.replace("code", "possible transmission"))
        for field in ENCODER_STATUS_FIELDS
    ),
    *(field for field in RECEIVER_STATUS_FIELDS if field.name == "layers"),
)
