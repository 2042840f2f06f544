"""Tables in LaTeX that need no package, and fit one column of a journal.

`latex` below makes the floats. `grid.py` arranges their cells, and `text.py` typesets their words and numbers.
`formula.py` typesets the formulas of a config, for the report.
"""

from collections.abc import Iterator

from snls_cli.report.latex.grid import COLUMN, LONGEST_HEADING, PAGE, tabulars, width
from snls_cli.report.latex.text import prose, typeset
from snls_cli.report.tables.text import Grid, Table
from snls_cli.storage.layout import slugs

MOST_ROWS = 24  # of a float, which cannot cross a page
LONGEST_LINE = 24  # letters in a line of a row's name, where the table may take the whole page


def _notes(table: Table) -> list[str]:
    """The codes of the warnings are printed, so that they stay with the numbers."""
    notes = [table.problem, *table.notes]
    for rank, heading in (("warning", "Warnings"), ("note", "Note")):
        if codes := [each.code + each.scope for each in table.remarks if each.rank == rank]:
            notes.append(f"{heading}: {', '.join(codes)}.")
    return [note for note in notes if note]


def printed_grid(table: Table) -> tuple[Grid, int]:
    """Its cells as they are printed, and how many of its columns stay together."""
    if table.printed:
        return table.printed, 1
    return Grid([table.header, *table.rows], table.keys), table.together


def floats(table: Table, caption: str, label: str, in_a_report: bool = False) -> Iterator[str]:
    """The table under a caption in LaTeX. In a report, one that is too wide for a column takes the whole page."""
    grid, together = printed_grid(table)
    environment, ems = "table", COLUMN
    longest_line = LONGEST_LINE if in_a_report else LONGEST_HEADING
    blocks = tabulars(grid, ems, together, longest_line) if table.rows else []
    if in_a_report and len(blocks) > 1:
        environment, ems = "table*", PAGE
        blocks = tabulars(grid, ems, together, longest_line)
    count = max(1, MOST_ROWS // len(grid.cells))
    notes = "\\par\n".join(map(typeset, _notes(table)))
    for number, first in enumerate(range(0, len(blocks) or 1, count), 1):
        lines = [
            rf"\begin{{{environment}}}[htbp]\sloppy",
            rf"\caption{{{caption} (continued)}}" if first else rf"\caption{{{caption}}}",
            rf"\label{{{label}:{number}}}" if first else rf"\label{{{label}}}",
            r"\medskip\centering\footnotesize\setlength{\tabcolsep}{0.3em}",
            *blocks[first : first + count],
        ]
        if notes:
            lines += [rf"\parbox{{{width(ems)}}}{{\raggedright", notes + "}"]
        yield "\n".join([*lines, rf"\end{{{environment}}}"])


def _with_comments(table: Table, label: str) -> str:
    comments = [f"% {each.code}: {' '.join(each.message.split())}" for each in table.remarks if each.message]
    caption = f"{prose(table.printed_title or table.title)}. {typeset(table.caption)}"
    return "\n".join([*comments, "\n\n".join(floats(table, caption, f"tab:{label}"))])


def latex(tables: list[Table]) -> str:
    return "\n\n".join(map(_with_comments, tables, slugs([table.title for table in tables])))
