import argparse
import inspect
import os
from collections.abc import Callable
from pathlib import Path

# Idle BLAS threads spin, and would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from gnuradio import gr

from benchmarks import (
    backlog,
    blocks,
    bursts,
    codes,
    cost,
    crowds,
    curves,
    echoes,
    frames,
    hardware,
    kernel,
    link,
    live,
    modem,
    modem_cost,
    modes,
    modulations,
    soak,
    speed,
    theory,
    throughput,
    two_way,
)
from benchmarks.rivals import comparison, in_a_mode

BENCHMARKS: dict[str, Callable[..., None]] = {
    function.__name__.replace("_", "-"): function
    for function in (
        speed.speed,
        speed.latency,
        speed.limit,
        blocks.blocks,
        blocks.threads,
        cost.cost,
        kernel.kernel,
        codes.rates,
        codes.floor,
        codes.targets,
        codes.soft,
        codes.guards,
        codes.guard_plot,
        bursts.undetected,
        bursts.burst_damage,
        bursts.radio_presets,
        bursts.repair,
        frames.frame_formats,
        frames.frame_failures,
        codes.presets,
        codes.choices,
        theory.information,
        theory.coupling,
        theory.shaping,
        theory.sticky,
        theory.length_plot,
        link.lone_cost,
        link.grades,
        cost.limits,
        modem.paths,
        modem.hardships,
        crowds.carriers,
        crowds.crowd,
        crowds.strangers,
        modes.mode_table,
        modes.mode_levels,
        modes.mode_paths,
        modes.mode_hardships,
        modes.mode_carriers,
        modes.mode_mix,
        modes.mode_noise,
        modes.mode_ruined,
        modem.whole_files,
        curves.curves,
        throughput.throughput,
        throughput.beside_liquid,
        throughput.modem_threads,
        throughput.modem_scaling,
        backlog.live_backlog,
        backlog.hopeless,
        hardware.hardware,
        two_way.round_trip,
        two_way.reliable_speed,
        two_way.reliable_hardships,
        two_way.carrier_sense,
        two_way.lossy_link,
        two_way.other_programs,
        modem_cost.modem_latency,
        modem_cost.modem_load,
        modem_cost.modem_soak,
        modulations.qpsk_slips,
        modulations.gfsk_mod,
        modulations.modulation_speed,
        echoes.rooms,
        echoes.hf,
        echoes.multipath,
        echoes.echo_levels,
        echoes.echo_others,
        echoes.echo_cost,
        comparison.rivals,
        in_a_mode.slip_share,
        soak.soak,
        live.live,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="./run bench",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="\n".join(f"{name:20}{function.__doc__}" for name, function in BENCHMARKS.items()),
    )
    parser.add_argument(
        "names", nargs="*", metavar="NAME", default=["speed"], help="default: speed"
    )
    parser.add_argument("--data", type=Path, help="a folder of real measurements")
    names, data = (arguments := parser.parse_args()).names, arguments.data
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    # GNU Radio logs to standard output, where each lost frame would break up a table.
    gr.logging().set_default_level(gr.log_levels.err)
    for name in names:
        print(f"\n## {name}: {BENCHMARKS[name].__doc__}\n", flush=True)
        takes_data = "data" in inspect.signature(BENCHMARKS[name]).parameters
        BENCHMARKS[name](*[data] if takes_data else [])


if __name__ == "__main__":
    main()
