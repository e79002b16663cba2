"""The paper's β = 2 sweep, continued to ε = 2⁻¹⁰: 4,096 times its longest run."""

import yaml

import nlsw
from benchmarks.reporting import table
from benchmarks.running import scratch, watched
from nlsw.notation import SYMBOLS, order_text
from nlsw.store.files import tree_bytes
from tests.support import ROOT, read


def main():
    study = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    sweep = study["sweeps"]["time"] | {"eps": "2^-(0:10)", "beta": 2}
    with scratch() as folder:
        text = yaml.safe_dump({"problem": study["problem"], "sweeps": {"time": sweep}})
        (folder / "study.yaml").write_text(text)
        took, peak = watched("run", "--cores", 2, cwd=folder)
        errors = nlsw.open_results(folder / "results/study")["time"].max_error_h1.squeeze()
        found, disk = read(folder, "verdict.json"), tree_bytes(folder / "results")
    rows = [
        [
            SYMBOLS[c["axis"]],
            c["expected"],
            order_text(c["fitted"], c["low"], c["high"]),
            c["verdict"],
        ]
        for c in found["checks"]
    ]
    table("The verdict", ["Order in", "Claimed", "Fitted", "Verdict"], rows)
    header = ["τ", *(f"ε = 2^-{k}" for k in range(0, 11, 2))]
    rows = [[tau, *errors.sel(tau=tau).values[::2] / tau**2] for tau in errors.tau.values]
    table("The largest H¹ error over τ²", header, rows)
    table("The cost", ["Seconds", "Peak MiB", "MiB of disk"], [[took, peak / 2**20, disk / 2**20]])
    print(*found["notes"], sep="\n")


if __name__ == "__main__":
    main()
