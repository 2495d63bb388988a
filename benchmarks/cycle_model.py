"""Hold `throughput --engine model` against the RTL, on unlike cores and traffic.

The RTL's figures are kept as by hardware.py. `--only` takes a part.
"""

import argparse
import re
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import hardware
from error_rates import ROOT, design_for, print_rows

import ibldpc

FOLDER = ROOT / "out" / "hardware"
WIFI_MIX = """code,iterations,count
wifi-1944-r56,4,2
wifi-648-r12,9,3
wifi-1296-r23,6,1
wifi-648-r34,2,4
wifi-1944-r12,5,2
"""
PBRL_MIX = "rate,ebn0,count\n1/2,2.2,5\n8/9,4.6,6\n1/3,0.2,1\n2/3,3,5\n"
NR_MIX = "bg,z,layers,iterations,count\n1,32,6,5,2\n2,7,20,8,4\n1,26,46,3,1\n2,16,12,6,5\n"
SLOT = """bg,k,e,rv,qm,harq,iterations,count
1,640,720,0,6,out,6,3
2,40,216,0,2,0,8,4
1,640,720,2,6,both,6,2
2,150,900,3,4,in,4,2
"""
SENT = "bg,k,e,rv,qm,crc,count\n1,640,720,0,6,24b,3\n2,40,216,0,2,16,4\n1,640,720,2,6,24b,2\n"
HIGH_RATE = {"bg": 1, "k": 660, "e": 720, "qm": 6}
SHORT_DVB = {"code": "dvbs2-16200-r89", "blocks": 1}

# A design, the options of its core, and for each case the options of `throughput`.
CORES: list[tuple[str, str, dict[str, Any], list[dict[str, Any]]]] = [
    (
        *("pbrl-1032", "lookup", {}),
        [
            *({"rate": "1/2", "ebn0": 2.2, "blocks": 30}, {"rate": "8/9", "iterations": 3}),
            *({"rate": "1/3", "iterations": 7, "blocks": 3}, {"traffic": PBRL_MIX}),
        ],
    ),
    (
        *("wifi", "min-sum", {"lanes": 27}),
        [
            *({"code": "wifi-648-r12"}, {"code": "wifi-1944-r56", "iterations": 2}),
            *({"code": "wifi-1296-r34", "ebn0": 3.6, "blocks": 30}, {"traffic": WIFI_MIX}),
        ],
    ),
    (
        *("wifi", "min-sum", {"lanes": 9, "interleave": 2, "beat": 8}),
        [{"code": "wifi-648-r23", "blocks": 4}, {"traffic": WIFI_MIX}],
    ),
    (
        *("ccsds-tc-128", "lookup", {"interleave": 1}),
        [{}, {"ebn0": 4, "blocks": 60}, {"iterations": 1}],
    ),
    ("folded", "lookup", {"lanes": 4, "interleave": 2}, [{}, {"ebn0": 4.5, "blocks": 60}]),
    (
        *("small nr", "min-sum", {"lanes": 8}),
        [
            *({"bg": 1, "layers": 4}, {"bg": 2, "z": 8, "ebn0": 3, "blocks": 30}),
            *({"bg": 2, "z": 13, "layers": 10, "iterations": 4}, {"traffic": NR_MIX}),
        ],
    ),
    (
        *("small nr", "min-sum", {"core": "receiver", "lanes": 16}),
        [
            *(HIGH_RATE, HIGH_RATE | {"rv": 3, "blocks": 3}, HIGH_RATE | {"ebn0": 6}),
            *({"bg": 2, "k": 20, "e": 108, "qm": 2}, {"traffic": SLOT}),
            {"bg": 2, "k": 100, "e": 3000, "qm": 10, "iterations": 1},
        ],
    ),
    (
        *("small nr", "min-sum", {"core": "encoder", "lanes": 8}),
        [{}, {"bg": 2, "z": 5, "layers": 7}, {"traffic": re.sub(r",\w+(,\w+\n)", r"\1", NR_MIX)}],
    ),
    (
        *("small nr", "min-sum", {"core": "transmitter", "beat": 32}),
        [
            *(HIGH_RATE, HIGH_RATE | {"rv": 2}, {"bg": 2, "k": 20, "e": 108, "qm": 2}),
            *({"bg": 2, "k": 100, "e": 3000, "qm": 10}, {"traffic": SENT}),
        ],
    ),
    ("pbrl-1032", "lookup", {"core": "encoder", "beat": 8}, [{}, {"rate": "8/9"}]),
    (
        *("dvbs2", "sum", {"core": "encoder", "lanes": 45}),
        [SHORT_DVB, {"code": "dvbs2-16200-r14", "blocks": 1}],
    ),
    (
        *("dvbs2", "sum", {"lanes": 90}),
        [
            *(SHORT_DVB, {"code": "dvbs2-16200-r14", "iterations": 2, "blocks": 1}),
            *({"code": f"dvbs2-{name}", "blocks": 1} for name in ("16200-r12", "64800-r14")),
        ],
    ),
]


def design_of(code: str, decoder: str) -> ibldpc.Design:
    special = {"small nr": ("nr", {"max_z": 32}), "folded": ("ccsds-tc-128", {"fold": 2})}
    if code not in special:
        return design_for(code, decoder)
    path, (name, options) = FOLDER / f"{code}-{decoder}.json", special[code]
    if not path.exists():
        ibldpc.save_design(ibldpc.make_design(name, decoder=decoder, **options), path)
    return ibldpc.load_design(path)


def timed(folder: Path, traffic: str | None = None, **options: Any) -> hardware.Row:
    with tempfile.TemporaryDirectory() as scratch:
        if traffic:
            options["traffic"] = Path(scratch, "traffic.csv")
            options["traffic"].write_text(traffic)
        return hardware.speed(folder, **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a regular expression on the cores' names")
    only, rows, errors = parser.parse_args().only, [], []
    for code, decoder, options, cases in CORES:
        name = " ".join([code, decoder, *(f"{key} {value}" for key, value in options.items())])
        if not re.search(only, name):
            continue
        target = FOLDER / name.replace(" ", "-")
        folder = ibldpc.generate(design_of(code, decoder), target, **options).folder
        for number, case in enumerate(cases):
            rtl = hardware.measure(folder, f"{name} case {number}", partial(timed, **case))
            started = time.process_time()
            model = timed(folder, engine="model", **case)
            keys = [key for key in ("cycles", "cycles_per_block", "latency_cycles") if key in rtl]
            errors.append(max(abs(model[key] / rtl[key] - 1) for key in keys))
            cells = [" / ".join(f"{run[key]:,.0f}" for key in keys) for run in (rtl, model)]
            label = "traffic" if "traffic" in case else ", ".join(map(str, case.values()))
            seconds = time.process_time() - started
            rows.append([name, label, *cells, f"{errors[-1]:.1%}", f"{seconds:.1f}"])
    print_rows("Cycles", [["Core", "Case", "RTL", "Model", "Error", "Seconds"], *rows])
    print(f"{len(errors)} cases; the largest error is {max(errors):.1%}")


if __name__ == "__main__":
    main()
