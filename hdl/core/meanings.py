"""What the fields of the control's ROMs mean, for their legends. `program.py` fills them."""

# Such a field is a flag if it is the same at all rates.
_OF_RATES = ", or for how many rates it is"
_LACKS = "the circulant lacks the one in its first row"

SWEEP = {
    "last": "the last step of a sweep",
    "up_check": "the step at which an up sweep has run the core layers",
    "skips_turns": "the layer at a turn is run only once",
}
STAGE = {"stage": "the iterations before stage {}, where the first stage is 0"}
SHARING = {"alone": "such a block is decoded alone"}
ORDER = {
    "first": "its first row in the ROM of visits",
    "rank": "its place among its graph's rates, from the highest",
}
VISIT = {
    "start": "the layer's first edge",
    "more": "how many edges follow that one",
    "has_leaf": "the layer has a leaf",
    "leaf": "the low bits of that leaf's place among the columns that are sent",
}
WIRING = {
    "column": "its column, unless that is a leaf",
    "saved": "its word in the saved RAM",
    "leaf": "its column is a leaf",
    "sent": "its column's place among those that are sent",
    "punctured": "its column is punctured",
    "top": f"it is its column's first edge{_OF_RATES}",
    "bottom": f"it is its column's last edge{_OF_RATES}",
    "decides_up": f"it is the deciding edge on the way up{_OF_RATES}",
    "copy": "its column is a copy, which is not sent and takes no decisions",
    "lacks": _LACKS,
}
SIZE = {
    "first_edge": "its graph's first edge",
    "shift_set": "which shifts it uses",
    "last_pass": "its passes less one",
    "passes": "its passes",
    "z": "the lanes that it uses",
    "column_bits": "the bits of a column",
    "wide": "such a block takes two slots",
}
STEP = {
    "column": "the column to read",
    "first": "the step begins a row",
    "last": "the step ends a row",
    "is_sent": "the step unloads a column that is not punctured",
    "sent": "that column's place among those that are sent",
    "lacks": _LACKS,
}
ROUTINE = {"start": "the task's first step", "stop": "its last step"}
SHIFT = {"shift": "the circulant's shift, before it is reduced modulo the lifting size"}
