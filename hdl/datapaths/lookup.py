"""The `lookup` datapath: labels for all state, and a ROM for every operation."""

from abc import abstractmethod

from amaranth import Cat, Const, Module, Mux, Value

from ibldpc.design.file.model import Design
from ibldpc.hdl.datapaths.check_chain import (
    backward_chain,
    chain_controls,
    forward_chain,
    lacking_chain_controls,
)
from ibldpc.hdl.datapaths.lane import Datapath, Lane, Taps
from ibldpc.hdl.datapaths.nodes import (
    Aligner,
    GeneralVariableNode,
    LeanVariableNode,
    Side,
    VariableNode,
    exceeds,
    look_up,
)
from ibldpc.hdl.datapaths.roms import alignment_pairs, soft_rom
from ibldpc.hdl.interface import SOFT_BITS
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import delayed, wire
from ibldpc.hdl.verilog.library import place


class LookupDatapath(Datapath):
    """What the lean and the general lane share. They differ in how they treat an empty word."""

    push_stage = 5
    saves_reply = False

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.source_bits = self.running_bits = self.saved_bits = design.bits
        self.stack_bits = 3 * design.bits - 1
        self.soft_bits, self.llr_bits = 2 * design.bits, SOFT_BITS
        self._pairs = alignment_pairs(design.tables.set_count)
        turns = list(map(design.turns, design.graphs))
        self._turns = any(each.skips_bottom for each in turns)
        self._turns_at_top = any(each.skips_top for each in turns)
        # A source is the channel through one of its maps, or after those the running word.
        self._running_source = 1 + len(design.channel_maps)

    @abstractmethod
    def _node(self, table: str) -> VariableNode:
        """Return the variable node of "extrinsic" or "gather"."""

    @abstractmethod
    def _reply_empty(self, lane: Lane) -> Value:
        """Return whether the gathering node must be told that the reply is empty."""

    def tapped(self, taps: Taps) -> dict[str, Value]:
        fetching, aligning, combining = (taps.read[stage] for stage in (1, 2, 3))
        pushing, (comparing, gathering) = taps.read[4], taps.write[:2]
        stage = fetching.to.stage if self.design.channel_maps else 0
        controls = chain_controls(taps, self.push_stage) | {
            "origin": Mux(fetching.from_channel, stage, self._running_source),
            "clear_behind": aligning.behind_empty,
            "clear_ahead": aligning.ahead_empty,
            "extrinsic_set": combining.to.stage,
            "behind_empty": combining.behind_empty,
            "ahead_empty": combining.ahead_empty,
            "clear_sent": combining.behind_empty & combining.ahead_empty,
            "sides_were_empty": Cat(pushing.behind_empty, pushing.ahead_empty),
            "ends_layer": comparing.ends,
            "clear_differ": comparing.base_empty,
            "gather_set": gathering.to.stage,
            "base_empty": gathering.base_empty,
            "reply_empty": gathering.reply_empty,
            "sent_empty": gathering.sent_empty,
        }
        if self._turns:
            controls["turn"] = combining.to.turn
        if self._pairs:
            controls["behind_map"] = self._map(aligning.behind_set, aligning.to.stage)
            controls["ahead_map"] = self._map(aligning.ahead_set, aligning.to.stage)
        return controls

    def lacking(self, taps: Taps, controls: dict[str, Value]) -> dict[str, Value]:
        return lacking_chain_controls(taps, controls)

    def _map(self, written_in: Value, read_in: Value) -> Value:
        chosen = Const(0)
        for index, (earlier, later) in enumerate(self._pairs, start=1):
            chosen = Mux((written_in == earlier) & (read_in == later), index, chosen)
        return chosen

    def build_lane(self, m: Module, platform: object, lane: Lane) -> None:
        self._send(m, platform, lane)
        self._gather(m, platform, lane)

    def _send(self, m: Module, platform: object, lane: Lane) -> None:
        """Find the message for the check in read stage 4, and push it in stage 5."""
        roms, sides = self.roms, self._sides(m, platform, lane)
        behind, ahead = (
            delayed(m, Mux(empty, 0, label), name)
            for name, (label, empty) in zip(("behind", "ahead"), sides, strict=True)
        )
        differ = (sides[0][0][-1] ^ sides[1][0][-1]) & ~lane.clear_behind & ~lane.clear_ahead
        differ = delayed(m, differ, "sides_differ")
        node = place(m, platform, "extrinsic_node", self._node("extrinsic"))
        inputs = (behind[:-1], lane.behind_empty), (ahead[:-1], lane.ahead_empty)
        m.d.comb += node.drive(lane.set_of("extrinsic"), differ, *inputs)
        to_check = delayed(m, Mux(lane.clear_sent, 0, node.magnitude), "to_check")
        # At the bottom nothing lies ahead, so a turn that is only there needs no multiplexer.
        turned = ahead if self._turns_at_top else 0
        base = delayed(m, Mux(lane.turn, turned, behind) if self._turns else behind, "base")

        flips, *signs = delayed(m, Cat(node.flips, behind[-1], ahead[-1]), "sent_signs")
        sign = node.sign(flips, *zip(signs, lane.sides_were_empty, strict=True))
        prefix = forward_chain(m, platform, roms["check_rom"], lane, Cat(to_check, sign))
        m.d.comb += lane.push.eq(Cat(prefix, base, to_check))

    def _gather(self, m: Module, platform: object, lane: Lane) -> None:
        """Find the reply in write stage 0, compare it in stage 1, and gather it in stage 2.

        An edge's own sign is not on the stack, which saves a bit in each of its words. Let s(i) be
        the sign that edge i sent, and p(i) the XOR of s(0) to s(i). The stack holds p(i), and pops
        run from the last edge to the first. So the first pop gives P, the parity of the whole
        layer, and the pop after edge i gives p(i - 1); p(-1) is 0. Then s(i) = p(i) ^ p(i - 1),
        and the reply's sign, which is the XOR of all the other edges', is P ^ s(i). Below, p(i) is
        `after`, p(i - 1) is `before`, and P is `parity`. The bit's decision is s(i) if the sent
        message is the stronger, and else the reply's sign: s(i) ^ (P & the reply is stronger).
        """
        roms, bits = self.roms, self.design.bits
        prefix, base, to_check = (lane.popped[at : at + bits] for at in (0, bits, 2 * bits))
        reply, parity = backward_chain(m, platform, roms["check_rom"], lane, prefix, to_check)
        reply, sent = delayed(m, reply, "reply"), delayed(m, to_check, "sent")
        base, after = (
            delayed(m, base, "popped_base"),
            delayed(
                m,
                prefix[-1],
                "parity_after",
                about="The XOR of the signs that were sent, up to this edge.",
            ),
        )

        reply_sign = parity ^ after ^ prefix[-1] & ~lane.ends_layer
        # Yosys would move a plain register behind the ROM, which then takes more LUTs.
        differ = delayed(m, Mux(lane.clear_differ, 0, base[-1] ^ reply_sign), "reply_differs")
        stronger = delayed(m, exceeds(reply, sent), "reply_is_stronger")
        before = delayed(
            m,
            Mux(lane.ends_layer, 0, prefix[-1]),
            "parity_before",
            about="The same without this edge, so the two differ by its sign.",
        )
        parity, after = delayed(m, Cat(parity, after), "parities")
        base, reply = delayed(m, base, "to_save"), delayed(m, reply, "gathered")

        node = place(m, platform, "gather_node", self._node("gather"))
        base_empty, reply_empty = lane.base_empty, self._reply_empty(lane)
        sign = node.sign(node.flips, (base[-1], base_empty), (parity ^ after ^ before, reply_empty))
        m.d.comb += [
            *node.drive(
                lane.set_of("gather"), differ, (base[:-1], base_empty), (reply, reply_empty)
            ),
            lane.updated.eq(Cat(node.magnitude, sign)),
            lane.new_saved.eq(base),
            lane.decision.eq(after ^ before ^ parity & (lane.sent_empty | ~reply_empty & stronger)),
        ]
        if lane.gives_soft:
            # An empty message counts as the weakest one that agrees with the other.
            differ = parity & ~lane.sent_empty & ~lane.reply_empty
            magnitudes = Mux(lane.reply_empty, 0, reply), delayed(m, sent, "deciding_sent")
            m.d.comb += lane.soft.eq(Cat(magnitudes, differ, lane.decision))

    def soft_llrs(
        self, m: Module, platform: object, pipe: Pipeline, kept: list[Value], stage: Value
    ) -> Value:
        rom, llrs = soft_rom(self.design), []
        for item, each in enumerate(kept):
            size = look_up(m, platform, rom, Cat(each[:-1], stage), f"table_{item}")
            # Inverted here and incremented after the register, it is negated for a 1.
            is_one = each[-1].replicate(SOFT_BITS)
            low = pipe.register(Cat(size, Const(0)) ^ is_one, f"complement_{item}")
            llrs.append(wire(m, (low + low[-1])[:SOFT_BITS], f"llr_{item}"))
        pipe.step()
        return Cat(llrs)

    def _sides(self, m: Module, platform: object, lane: Lane) -> list[Side]:
        """Return (label, empty) of what lies behind the edge and ahead of it, in read stage 3."""

        def aligned(rom: str, name: str, chosen: Value, label: Value) -> Value:
            if f"{rom}_rom" not in self.roms:
                return label
            aligner = place(m, platform, "aligner", Aligner(self.roms[f"{rom}_rom"]), name)
            m.d.comb += [aligner.map.eq(chosen), aligner.source.eq(label)]
            return aligner.label

        channel = aligned("channel_map", "align_channel", lane.origin, lane.channel_label)
        source = Mux(lane.origin == self._running_source, lane.running, channel)
        m.d.comb += lane.source.eq(source)

        sides = []
        for side, label in ("behind", lane.rotated), ("ahead", delayed(m, lane.saved, "recalled")):
            label = aligned("from_earlier", f"align_{side}", getattr(lane, f"{side}_map", 0), label)
            sides.append((label, getattr(lane, f"clear_{side}")))
        return sides


class LeanLookupDatapath(LookupDatapath):
    """For tables in which magnitude 0 acts as an empty word, so a lane only clears registers."""

    def _node(self, table: str) -> VariableNode:
        return LeanVariableNode(self.roms[f"{table}_rom"])

    def _reply_empty(self, lane: Lane) -> Value:
        """An empty reply comes out of the check table as magnitude 0, which changes nothing."""
        return Const(0)


class GeneralLookupDatapath(LookupDatapath):
    """For any tables. A lone input takes an alignment ROM, and the multiplexers around that."""

    def _node(self, table: str) -> VariableNode:
        sends = table == "extrinsic"
        alignment = self.roms["running_to_check_rom" if sends else "check_to_running_rom"]
        return GeneralVariableNode(self.roms[f"{table}_rom"], alignment, aligns_first=sends)

    def _reply_empty(self, lane: Lane) -> Value:
        return lane.reply_empty
