"""The command as a process of its own: on a terminal, and at the head of a pipe."""

import os
import pty
import re
import signal
import subprocess
import sys

COMMAND = [sys.executable, "-m", "actorgraph", "run"]


def on_terminal(*arguments, interrupt_at=None):
    """The exit code, and everything that was sent to the terminal."""
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    process = subprocess.Popen(
        [*COMMAND, *arguments], env=environment, preexec_fn=_heed_ctrl_c, **streams
    )
    os.close(theirs)
    seen = b""
    try:
        while chunk := _read(ours):
            seen += chunk
            if interrupt_at and re.search(interrupt_at, seen):
                process.send_signal(signal.SIGINT)
                interrupt_at = None
        return process.wait(), seen.decode()
    finally:
        process.kill()
        os.close(ours)


def _heed_ctrl_c():
    """Tests started in the background inherit an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _read(descriptor):
    try:
        return os.read(descriptor, 65536)
    except OSError:  # how Linux says that the other side has closed
        return b""


def plain(text):
    return re.sub(r" +", " ", re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|\r", "", text))


def test_a_terminal_shows_what_was_read_and_the_top_rows_and_obeys_no_users_text(folder):
    title = "\x1b]0;title\x07"
    rows = [f"[red]hub[/],v{k:02},{k},1" for k in range(20)] + [f"{title},v00,3,1", "x,y,[/b],1"]
    (folder / "[b]in.csv").write_text("\n".join(["From,To,Time,[i]w", *rows]))
    code, seen = on_terminal("degree", "[b]in.csv", "--on-error", "skip")
    text = plain(seen)
    assert code == 0 and title not in seen and r"\x1b]0;title\x07" in text
    assert "Reading [b]in.csv" in text and "Running degree" in text
    assert "Read 21 rows from [b]in.csv\n source From\n target To\n time Time (0 to 19" in text
    assert "[i]w (int" in text and "line 23, column 'Time': '[/b]'" in text
    assert "\n[red]hub[/] 0 20 20\nv00 2 0 2\n" in text
    assert "22 rows" in text and "v07" in text and "v08" not in text


def test_a_terminal_shows_the_top_of_the_first_windows_of_a_sweep(folder):
    (folder / "in.csv").write_text("".join(f"a,b,2024-03-{day:02}\n" for day in range(1, 16)))
    code, seen = on_terminal("degree", "in.csv", "--window", "1d")
    assert code == 0 and "30 rows in 15 windows" in plain(seen)
    assert "\n2024-03-12 2024-03-13 a 0 1 1\n b 1 0 1\n" in plain(seen)
    assert "3 more windows not shown" in plain(seen)


def test_ctrl_c_ends_quietly_and_leaves_no_output(folder):
    arguments = "mine.py:Endless", "ticks.csv", "--output", "out.csv"
    code, seen = on_terminal(*arguments, interrupt_at=rb"step \d")
    assert code == 130 and "Traceback" not in seen and "error" not in seen
    assert seen.rindex("\x1b[?25h") > seen.rindex("\x1b[?25l")  # the cursor is back
    assert not [*folder.glob("out.csv"), *folder.glob(".*")]


def test_a_closed_pipe_ends_quietly(folder):
    (folder / "in.csv").write_text("".join(f"{k},{k + 1},1\n" for k in range(30_000)))
    streams = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "degree", "in.csv"], **streams) as process:
        assert process.stdout.readline() == b"timestamp,id,in_degree,out_degree,degree\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
