def test_a_folder_is_read_and_none_of_its_files_is_overwritten(cli, folder):
    (days := folder / "days").mkdir()
    (days / "a.csv").write_text("1,2,1\n")
    (days / "b.csv").write_text("2,3,2\n3,,3\n")
    done = cli("run edge-list days --on-error skip")
    assert len(done.out.splitlines()) == 3 and "b.csv, line 2" in done.err
    assert "is the input" in cli("run edge-list days --on-error skip --output days/a.csv").refusal
    assert (days / "a.csv").read_text() == "1,2,1\n"
