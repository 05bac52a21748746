"""Executes the notebooks in a real kernel, and checks what their prose claims."""

import shutil
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
# Long enough for a first compilation on a slow machine.
PATIENCE = 300

# By a notebook's number: what must be true after its last cell.
CLAIMS = {
    "01": [
        "0 == plan.objective.value < min(plans[r].objective.value for r in ('fifo', 'edd'))",
        "__import__('os').path.exists('out/first_steps/report.html')",
    ],
    "02": [
        "len(verdict.violations) == 7 and verdict.schedule is None and len(complete.moved) > 0",
        "mended.feasible and (mended.metrics['tardy_jobs'], fresh.metrics['tardy_jobs']) == (1, 0)",
    ],
    "03": [
        "today.machines.blocked_share[1] > 0.1 and today.machines.idle_share[2] > 0.1",
        "max(best.design, key=best.design.get) == 'machines.fine-placer.input_store'",
        "(gain := best.curve.set_index('cost')['mean'] - best.designs['mean'].iloc[-1]).any()",
        "best.designs.is_baseline.iloc[-1] and gain.loc[:8].max() > 2 / 3 * gain[12]",
        "fewest.status == 'confirmed' and fewest.cost <= 8",
        "options.difference['stops half as long'] < options.difference['twelve places'] < 0",
    ],
    "04": [
        "risk.objective.value > plan.objective.value == 0",
        "repaired.objective.value <= repaired.statistics['without_replanning']",
        "(repaired.moved.machine != repaired.moved.planned_machine).any()",
    ],
    "05": [
        "(rules.difference_high.iloc[1:] < 0).all()",
        "grouped.statistics['custom_objective'] == len(carousel.jobs) - 1",
        "others[1].objective.value < mine.objective.value < others[0].objective.value",
    ],
    "06": [
        "plan.objective[1:] == (196, 180)",
        "best.loc[0].idxmin() == best.loc[10].idxmax() == 200",
        "shares.ox_probability[10] < 1 / 3 < shares.cx_probability[10]",
    ],
    "07": [
        "min(makespans, key=makespans.get) == 'h4'",
        "(ours - paper).abs().max().max() < 5",
        "set(ours.xs(10, level='jobs').idxmin(axis=1)) == {'h4'}",
        "set(ours.xs(100, level='jobs').loc[:1].idxmin(axis=1)) == {'h3'}",
        "ours.loc[2:].drop(columns='h5').max().max() < 1",
    ],
    "08": [
        "runs.groupby('variant').best.min().diff()['second variant'] < -2",
    ],
    "09": [
        "(plan.status, plan.objective.value) == ('optimal', 15)",
        "states['none'] < min(states[rule] for rule in RULES)",
        "max(RULES, key=states.get) == 'fathoming'",
        "all(optima[name].equals(optima['none']) for name in optima)",
    ],
    "10": [
        "(proof.status, proof.objective.value) == ('optimal', 30)",
        "searches['lds, up to 0'].objective.value > searches['lds, up to 3'].objective.value == 30",
        "(climbs := [(name, {'algorithm': name}, '') for name in ('cdds', 'hd-cdds', 'cds')])",
        "(share := section_5.Table('', cases, climbs).share)['cdds'] < share['hd-cdds']",
        "abs(share['hd-cdds'] - share['cds']) < 0.15",
    ],
    "11": [
        "(today.machines.down > 0).tolist() == [True, True, True, False]",
        "0.6 < (ratio := table / table.loc['no cards']).mean_wip['4 cards'] < 0.7",
        "ratio.mean_flow_time['4 cards'] < 1.05 and 1.4 < ratio.mean_flow_time['2 cards'] < 1.5",
    ],
}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_its_claims_hold(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "commit it without outputs"
    for folder in ("notebooks", "scenarios", "benchmarks", "tests/optimizers"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("out"))
    notebook.cells += [nbformat.v4.new_code_cell(f"assert {c}") for c in CLAIMS[path.name[:2]]]
    NotebookClient(notebook, timeout=PATIENCE).execute(cwd=tmp_path / "notebooks")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def test_a_search_shows_its_progress_and_an_interrupt_returns_its_best():
    manager, client = start_new_kernel(cwd=ROOT, startup_timeout=PATIENCE)
    drawn = []

    def interrupt_at_first_best(message):
        if message["msg_type"] == "update_display_data":
            drawn.append(message["content"]["data"]["text/html"])
            if "best so far" in drawn[-1] and "best so far" not in "".join(drawn[:-1]):
                manager.interrupt_kernel()

    try:
        reply = client.execute_interactive(
            "import simfactory as sf\n"
            "plan = sf.solve('scenarios/wala_case_study.yaml', algorithm='evol', time_limit=3600)\n"
            "assert plan.feasible",
            output_hook=interrupt_at_first_best,
            timeout=PATIENCE,
        )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok", reply["content"]
    assert "<progress" in drawn[-2]
    assert drawn[-1] == ""
