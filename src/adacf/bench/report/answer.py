"""A study's short tables, for the terminal."""

from pathlib import Path

from adacf.bench.registry import TASKS
from adacf.bench.report.notes import absence_note
from adacf.bench.report.results import Results
from adacf.bench.report.tasks.summaries import SUMMARIES
from adacf.text import one_line


def answer_in_short(folder: Path) -> str:
    results, lines = Results(folder), []
    for task in reversed(TASKS.values()):
        if results.ran(task.key):
            table = SUMMARIES[task.kind].brief_table(results)
            lines += ["", one_line(table.title), table.to_text(), *map(one_line, table.notes)]
    lines += ["", *map(one_line, absence_note(results))]
    lines += (f"LaTeX: {path}" for path in sorted(folder.glob("*_accuracy.tex")))
    return "\n".join([*lines, f"Report: {folder / 'report.html'}"])
