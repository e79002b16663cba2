"""The texts of `nlsw plan` and `nlsw status`."""

from nlsw.execution import resources
from nlsw.execution.resources import size_text, time_text
from nlsw.execution.slurm import Site
from nlsw.execution.work import Work, balanced, missing_work
from nlsw.report.summary import terminal_summary
from nlsw.runs import lock
from nlsw.runs.folders import Home, read_json
from nlsw.runs.needed_cases import distinct, refines, study_cases
from nlsw.runs.up_to_date import current_run
from nlsw.solver.cost import BYTES_PER_POINT
from nlsw.store.cases import CaseStore
from nlsw.study.cases import Study

# Snakemake, the cluster's start and the steps after solving, for a study with few figures
_FIXED_SECONDS, _SECONDS_PER_CASE, _SECONDS_PER_SETTING = 7.5, 0.002, 0.4
_FIGURE_BYTES = 2 * 2**20


def _survey(study: Study, home: Home) -> tuple[str, list[Work]]:
    store, cases = CaseStore(home.store), study_cases(study)
    stops = distinct(cases)
    stored = sum(all(store.source(path, s) for s in own) for (path, _), own in stops.items())
    line = (
        f"Cases:   {len(stops)} with references, {stored} stored, {len(stops) - stored} to compute"
    )
    return line, missing_work(cases, store)


def plan_text(study: Study, home: Home, cores: int, site: Site | None) -> str:
    cases, work = _survey(study, home)
    count = sum(len(panel.cases) for panel in study.panels())
    settings = sum(min(len(s.panels) // len(s.axes["eps"]), 12) for s in study.sweeps)
    overhead = _FIXED_SECONDS + count * _SECONDS_PER_CASE + settings * _SECONDS_PER_SETTING
    seconds = resources.wall_seconds(work, cores) + overhead * resources.slowness()
    # The store keeps ψ and ψ_t at each stop and a restart at each end; results.zarr has its own.
    points = sum((2 * len(w.stops) + 3 * len(w.ends)) * w.path.grid.size for w in work)
    for sweep in study.sweeps:
        copies = (
            len(sweep.panels) * len(sweep.axes["tau"]) * (sweep.snapshots + (sweep.snapshots > 1))
        )
        points += 2 * copies * sum(grid.size for grid in sweep.grids)
    lines = [
        f"Study:   {study.name}, into {home.results}",
        cases,
        f"Time:    about {time_text(seconds)} on {cores} core{'s' * (cores > 1)}",
        f"Memory:  about {size_text(resources.peak_bytes(work, cores))}",
        f"Disk:    about {size_text(points * BYTES_PER_POINT + _FIGURE_BYTES)}",
    ]
    if site and work:
        for number, shard in enumerate(balanced(work, site.shard_count(work))):
            job_cores, megabytes, minutes = site.request(shard, attempt=1)
            lines.append(f"Job {number}:   {job_cores} cores, {megabytes} MB, {minutes} min")
    if refines(study):
        lines.append("An automatic reference that needs refining adds cases and time.")
    if current_run(home, study):
        lines.append("The results are up to date, so a run has nothing to do.")
    return "\n".join(lines)


def status_text(study: Study, home: Home) -> str:
    cases, work = _survey(study, home)
    published, current = (home.results / "verdict.json").exists(), current_run(home, study)
    if running := lock.holder(home):
        state = f"running ({running})"
    elif (home.results / "failures.txt").exists():
        state = f"cases failed; see {home.results / 'failures.txt'}"
    elif current:
        state = "up to date"
    elif published:
        state = "the results are out of date or damaged; `nlsw run` renews them"
    else:
        state = "not finished; `nlsw run` resumes" if home.run_folders() else "not started"
    lines = [f"Study:   {study.name}, in {home.results}", f"State:   {state}", cases]
    if work:
        begun = sum(item.start > 0 for item in work)
        left = time_text(resources.wall_seconds(work, 1))
        lines.append(
            f"Left:    about {left} of one core; {begun} trajectories go on from a saved step"
        )
    if current:
        lines.append(terminal_summary(read_json(home.results / "verdict.json")))
    return "\n".join(lines)
