"""A row of totals is no candidate."""

import openpyxl
import pytest
from command_line import as_bytes

ROWS = "name,group,prob\nAnn,north,0.2\nBo,north,0.1\nDi,south,0.15\nEd,south,0.05\n"
NUMBERED = "".join(f"{i or 'id'},{row}\n" for i, row in enumerate(ROWS.splitlines()))
SUBTOTAL = ROWS.replace("Di,", "North Total,north,0.3\nDi,")


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (ROWS + "Total,,0.5\n", "6: 'Total'"),
        (ROWS + ",TOTAL:,0.50\n", "6: 'TOTAL:'"),
        (ROWS + "Grand total,south,0.5\n", "6: 'Grand total'"),
        (ROWS.replace(",", ";").replace(".", ",") + "Summe;;0,5\n", "6: 'Summe'"),
        (ROWS + "Average,,0.125\n", "6: 'Average'"),
        (ROWS.replace("Ann", "Total,all,0.5\nAnn"), "2: 'Total'"),
        (SUBTOTAL, "4: 'North Total'"),
        (SUBTOTAL.replace("North Total", "Total north"), "4: 'Total north'"),
        (ROWS.replace("Ann", "All regions,,0.5\nAnn"), "2: 'All regions'"),
        (ROWS + "Avg,,0.125\n", "6: 'Avg'"),
        (NUMBERED + ",Subtotal,south,0.2\n", "6: 'Subtotal'"),
        (NUMBERED + "5,Total,south,0.5\n", "6: 'Total'"),
    ],
    ids=range(12),
)
@pytest.mark.parametrize("command", ["rank", "audit", "compare"])
def test_is_refused(run, command, content, row):
    for flags in ([], ["--missing-group", "other"]):
        assert f"{row} is a row of totals" in run(command, content, *flags, status=1).err


def test_in_a_workbook_of_raw_scores(run):
    book = openpyxl.Workbook()
    for row in [
        ["name", "group", "score"],
        ["a", "n", 900],
        ["b", "s", 1100],
        ["Total", None, 2000],
    ]:
        book.active.append(row)
    columns = ["--score", "score", "--group", "group", "--calibrator", "c.json"]
    said = run("rank", as_bytes(book.save), name="in.xlsx", columns=columns, status=1).err
    assert "'Total' is a row of totals" in said


@pytest.mark.parametrize("last", ["Total,all,0.9\n", "Everyone,all,0.5\n"])
def test_a_doubtful_row_gets_a_note(run, last):
    printed = run("rank", ROWS + last)
    assert "row of totals" in printed.err
    assert len(printed.out.splitlines()) == 6


@pytest.mark.parametrize(
    "last",
    [
        "Total,south,0.9\n",
        "Total Recall,south,0.5\n",
        "Sum Lee,south,0.2\n",
        "Flo,south,0.5\n",
        "Mean,south,0.33\n",
    ],
)
def test_a_candidate_is_left_alone(run, last):
    assert not run("rank", ROWS + last).err
