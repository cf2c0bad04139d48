"""`actorgraph match`."""

import csv
import subprocess
import sys

PAID = "from,to,date,amount\nann,bob,2024-03-01,30\ncy,bob,2024-03-02,5\nbob,dan,2024-03-03,29\n"


def match(folder, *arguments):
    (file := folder / "payments.csv").write_text(PAID)
    command = [sys.executable, "-m", "actorgraph", "match", arguments[0], file, *arguments[1:]]
    return subprocess.run(command, capture_output=True, text=True)


def test_it_gives_matches_and_groups(tmp_path):
    shape = "(a)-[p]->(m)-[q]->(b)"
    done = match(
        tmp_path, shape, "--within", "3d", "--where", "q.amount < p.amount", "--show", "amount"
    )
    assert [(r["a"], r["q_amount"]) for r in csv.DictReader(done.stdout.splitlines())] == [
        ("ann", "29")
    ], done.stderr
    groups = "--by", "m,q", "--measure", "got=sum(p.amount)", "--having", "got > q.amount"
    done = match(tmp_path, shape, "--within", "3d", *groups)
    assert [(r["m"], r["got"]) for r in csv.DictReader(done.stdout.splitlines())] == [
        ("bob", "35")
    ], done.stderr


def test_a_bad_shape_is_shown_with_its_place(tmp_path):
    done = match(tmp_path, "(a)-[p->(b)")
    assert (done.returncode, "at character 7" in done.stderr) == (2, True), done.stderr
