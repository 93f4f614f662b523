"""The figure of a batch, and the tables behind it."""

from xml.etree import ElementTree

import pytest
from scipy.stats import t

import varpol
from varpol.batch import cells
from varpol.report.commands import PlotRoles

QUICK = {
    "model.actions.step": 0.05,
    "model.penalty": 1000,
    "simulation.years": 2,
    "simulation.paths": 30,
    "simulation.charge": "carried",
}
TAILS = [{"kind": "normal"}, {"kind": "student-t", "df": 5}]


def batch(command="simulate", settings=QUICK, **more):
    return varpol.run("batch", {"command": command, "set": settings, **more}, threads=1)


def drawn(result):
    """Each panel's title, with the points of each of its series. The line at zero is no series."""
    return {
        axes.get_title(): [
            each.get_xydata().tolist() for each in axes.lines if each.get_color() != "grey"
        ]
        for axes in result.figures()["batch"].axes
    }


def optimal(result, table="results", **where):
    wanted = (where | {"strategy": "optimal"}).items()
    return [row for row in result.tables[table].to_pylist() if wanted <= row.items()]


def test_the_net_saving_is_drawn_over_the_fine_with_its_intervals():
    result = batch(grid={"rules.fine": [2, 0]})
    fined, free = optimal(result)
    assert (free["net_saving"], free["net_saving_se"]) == (free["saving"], free["saving_se"])
    assert fined["net_saving"] < fined["saving"]
    assert drawn(result) == {"": [[[0, free["net_saving"]], [2, fined["net_saving"]]]]}

    bars = result.figures()["batch"].axes[0].collections[0].get_segments()
    for bar, row in zip(bars, (free, fined), strict=True):
        ends = t.interval(0.95, 29, row["net_saving"], row["net_saving_se"])
        assert bar[:, 1] == pytest.approx(ends)


def test_without_any_fine_the_net_saving_is_in_the_results_alone():
    result = batch()
    assert result.tables["results"]["net_saving"] == result.tables["results"]["saving"]
    assert "net_saving" not in result.tables["overview"].column_names
    assert PlotRoles.of(result.tables["plotted"]).y == "saving"


def test_by_may_be_a_key_within_a_section():
    plot = {"x": "rules.fine", "y": "mean_exceptions", "by": ["model.losses.df", "strategy"]}
    result = batch(grid={"model.losses": TAILS, "rules.fine": [0, 1]}, plot=plot)
    (lines,) = drawn(result).values()
    assert len(lines) == 4
    assert lines[-1] == [[row["rules.fine"], row["mean_exceptions"]] for row in optimal(result)[2:]]
    label = result.figures()["batch"].legends[0].get_texts()[3].get_text()
    assert label == "model.losses.df = 5\noptimal"


def test_a_third_key_makes_panels():
    grid = {
        "simulation.level": [0.8, 0.9, 1],
        "simulation.seed": [1, 2],
        "simulation.limit": [3, None],
    }
    result = batch(grid=grid)
    assert drawn(result) == {
        f"simulation.limit = {name}": [
            [
                [row["simulation.level"], row["saving"]]
                for row in optimal(result, **{"simulation.seed": seed, "simulation.limit": limit})
            ]
            for seed in (1, 2)
        ]
        for name, limit in (("3", 3), ("null", None))
    }


def test_cases_that_differ_in_more_than_x_are_not_joined():
    cases = {"a": {}, "b": {"rules.fine": 1}, "c": {"rules.fine": 2, "simulation.level": 0.9}}
    (lines,) = drawn(batch(cases=cases, plot={"x": "rules.fine"})).values()
    assert [[x for x, _ in line] for line in lines] == [[0, 1], [2]]


def test_a_case_that_sets_a_section_by_its_shorthand_is_told_apart():
    result = batch(cases={"a": {"rules.fine": 1}, "b": {"rules": "frtb"}}, plot={"x": "rules.fine"})
    assert PlotRoles.of(result.tables["plotted"]).by == ["rules"]


def test_the_names_of_cases_stay_text_wherever_they_go(cli):
    names = ["$x^{$ <b>&", "=1+1\x1b[2J", "_a -- b"]
    result = batch(cases={name: {"simulation.seed": seed} for seed, name in enumerate(names)})
    assert result.tables["plotted"]["case"].to_pylist() == names
    ticks = result.figures()["batch"].axes[0].get_yticklabels()
    assert [each.get_text() for each in ticks] == [names[0], r"=1+1\x1b[2J", names[2]]
    path = result.save()
    cli("runs", "export", path, *(f"--format={each}" for each in ("csv", "latex", "svg")))
    ElementTree.parse(path / "export/batch.svg")
    assert "<b>" not in (path / "report.html").read_text()
    texts = [file.read_text() for file in path.glob("export/*")]
    assert not any("\x1b" in text for text in [*texts, cli("runs", "show", path).stdout])


def test_sweeps_are_gathered_and_drawn():
    result = batch(
        "sweep-volatility", QUICK | {"sweep.step": 0.3}, grid={"simulation.limit": [3, 9]}
    )
    alone = varpol.run(
        "sweep-volatility", overrides=QUICK | {"sweep.step": 0.3, "simulation.limit": 9}
    )
    curve = [[row["level"], row["saving"]] for row in optimal(alone, "levels")]
    gathered = optimal(result, "curves", cell=2)
    assert [[row["level"], row["net_saving"]] for row in gathered] == curve
    assert drawn(result)[""][1] == curve
    assert "forced reports" in " ".join(
        filter(None, result.tables["plotted"]["conditions"].to_pylist())
    )


def test_the_title_says_what_would_mislead(monkeypatch):
    run_job = cells.run_job

    def fail_one(job, *arguments, **more):
        if job.config.simulation.seed:
            raise MemoryError
        return run_job(job, *arguments, **more)

    monkeypatch.setattr(cells, "run_job", fail_one)
    result = batch(
        cases={"a": {}, "b": {"simulation.charge": "daily"}, "c": {"simulation.seed": 1}}
    )
    title = result.tables["plotted"].schema.metadata[b"title"].decode()
    assert "carried or daily convention, so they are not like for like" in title
    assert "leaves out 1 cell" in title
    assert result.failure == "1 of 3 cells failed; batch.log says why."


def test_of_too_many_lines_some_are_drawn_and_the_caption_says_so(tmp_path):
    grid = {"constant": [0.8, 0.9], "simulation.seed": list(range(11))}
    result = batch(settings=QUICK | {"strategies": "constant"}, grid=grid, plot={"x": "constant"})
    assert (len(drawn(result)[""]), result.tables["plotted"].num_rows) == (10, 22)
    figure = result.figures()["batch"]
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width < figure.bbox.width
    assert "10 of the 11 lines" in (result.save(tmp_path) / "report.html").read_text()


def test_a_wrong_measure_costs_no_results_and_is_mended_by_resuming(cli):
    result = batch(grid={"rules.fine": [0, 1]}, plot={"y": "net_savng"})
    assert "Did you mean 'net_saving'?" in result.warnings[0]
    assert (result.summary["completed"], result.figures()) == (2, {})
    path = result.save()
    done = cli("batch", "--resume", path, "--set", "plot.y=mean_charge", "--json")
    assert (done.summary["reused"], PlotRoles.of(done.table("plotted")).y) == (2, "mean_charge")
    assert (path / "figures/batch.png").exists()
    cli("batch", "--resume", path, "--set", "plot.y=nothing")
    assert not [*path.glob("figures/*"), *path.glob("plotted*")]


def test_a_batch_of_audits_draws_what_its_overview_shows():
    settings = {"tests.draws": 19, "model.actions.step": 0.1}
    result = batch("audit", settings, config="audit-example", grid={"audit.scale": [0.7, 1]})
    ((points,),) = drawn(result).values()
    assert [y for _, y in points] == result.tables["overview"]["exceptions"].to_pylist()
