#!/usr/bin/env python3
"""Solve a linkload spec by each method, run the flows in ns-2, and print what its target links did.

    tools/linkload-ns2.py examples/linkload/access.json > examples/linkload/access.ns2.json

`make accuracy` reads those files. This needs bin/flowloom, ns, and ns2ref.py of the reference
material, which knows only TCP: the UDP streams are added to its script here.
"""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(ROOT.parent / "shared" / "reference"))
import ns2ref

METHODS = {"rounded": ["--method", "paper"], "repaired": ["--engine", "none"], "refined": []}
SEED = 1


def udp_tcl(scenario: dict) -> str:
    """Return the commands that start a scenario's on/off streams."""
    nodes = list(dict.fromkeys(a for a, _, _ in ns2ref.directed_links(scenario)))
    size = scenario["tcp"]["mss_bytes"] + scenario["tcp"]["header_bytes"]
    return "".join(f"""
set udp [new Agent/UDP]; $udp set packetSize_ {size}; $ns attach-agent $n({nodes.index(u["src"])}) $udp
set null [new Agent/Null]; $ns attach-agent $n({nodes.index(u["dst"])}) $null; $ns connect $udp $null
set source [new Application/Traffic/Pareto]; $source attach-agent $udp
$source set packetSize_ {size}; $source set rate_ {u["mbps"] * 1e6:f}; $source set shape_ {u["pareto"]["shape"]}
$source set burst_time_ {u["pareto"]["mean_on_s"]}; $source set idle_time_ {u["pareto"]["mean_off_s"]}
$ns at 0 "$source start"
""" for u in scenario.get("udp", []))


def tcl_with_udp(scenario: dict, *rest: object, tcp_only=ns2ref.write_tcl) -> str:
    setup, start, run = tcp_only(scenario, *rest).rpartition("report_clock 0")
    return setup.replace("add-packet-header", "add-packet-header RTP") + udp_tcl(scenario) + start + run


def measure(path: str, method: str) -> dict:
    solved = subprocess.run([ROOT / "bin" / "flowloom", "linkload", path, *METHODS[method]],
                            stdout=subprocess.PIPE, check=True)
    scenario = json.loads(solved.stdout)
    connections = ns2ref.connections(scenario)
    links = {(k["from"], k["to"]): k for k in ns2ref.measure(scenario, connections, SEED)["links"]}
    measured = [links[t["from"], t["to"]]["loss_rate" if t.get("loss_rate") else "utilisation"]
                for t in json.loads(Path(path).read_text())["targets"]]
    return {"method": method, "flows": len(connections), "measured": [float(f"{x:.4g}") for x in measured]}


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    ns2ref.write_tcl = tcl_with_udp
    print(ns2ref.dumps({"simulator": "ns-2", "seed": SEED, "methods": [measure(sys.argv[1], m) for m in METHODS]}))
