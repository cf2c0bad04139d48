from playwright.sync_api import expect

from tests.page.steps import (
    MARKUP,
    choose_file,
    downloaded,
    drag,
    drop,
    expect_rows,
    find,
    open_payments,
    painted,
    place_of,
    run,
    submit,
    visit,
    write,
)

FILE = f"a,b,day\n{MARKUP},bob,0\n{MARKUP},cy,1\n{MARKUP},di,2\nbob,cy,8\ned,flo,9\n"


def test_from_a_dropped_file_to_a_charted_sweep(page, daemon):
    page.goto(daemon.url)
    page.fill("#token", daemon.token)
    page.keyboard.press("Enter")
    expect(page.locator("#welcome")).to_be_visible()

    drop(page, {"calls.csv": FILE})
    expect(page.locator("#reading-error")).to_contain_text("calls.csv")
    for role, column in {"src": "a", "dst": "b", "time": "day"}.items():
        page.fill(f"#reading [name={role}]", column)
    page.click("#reading [value=load]")
    expect(page.locator("#shown")).to_have_text("6 vertices, 5 edges")

    page.select_option("#algorithm", "degree")
    page.click("#run")
    first = page.locator("#table tbody tr").first.locator("td")
    expect(first).to_have_text([MARKUP, "0", "3", "3"])
    expect(page.locator("#legend")).to_have_text("Size and colour: degree, all time")
    page.click("#table th:has-text('in_degree') button")
    expect(first).to_have_text(["cy", "2", "0", "2"])
    assert [row["in_degree"] for row in downloaded(page, "#download")] == list("211100")

    drag(page, 0, 1)
    expect(page.locator("#shown")).to_have_text("3 vertices, 2 edges")
    drag(page, 1, 9)
    expect(page.locator("#range")).to_have_text("8 to 10")
    expect(page.locator("#shown")).to_have_text("4 vertices, 2 edges")

    page.click("#all-time")
    page.fill("#window", "5")
    page.click("#run")
    expect(page.locator("#series li").first).to_have_text(MARKUP)
    expect(page.locator("#chart path")).to_have_count(6)

    page.select_option("#algorithm", "held")
    expect(page.locator("#parameters [name=until]")).to_have_attribute("placeholder", "never")
    page.click("#run")
    expect(page.locator("#status")).to_have_text("Window 1 of 2")
    page.click("#cancel")
    expect(page.locator("#status")).to_have_text("Canceled")

    star = "src,dst\n" + "".join(f"0,{leaf}\n" for leaf in range(1, 301))
    choose_file(page, "star.csv", star.encode())
    expect(page.locator("#shown")).to_contain_text("The 250 most connected of 301 vertices")


def test_a_group_keeps_its_colour_as_the_window_moves_and_its_size_is_charted(page, daemon):
    # The group of p and q is the smaller one at first and the larger later, under another label.
    calls = ["a,b,0", "b,c,0", "p,q,0", "p,q,9", "k,p,9", "k,q,9", "x,y,9"]
    visit(page, daemon)
    text = "\n".join(["src,dst,time", *calls]).encode()
    choose_file(page, "groups.csv", text)
    expect(page.locator("#shown")).to_have_text("8 vertices, 6 edges")
    page.select_option("#algorithm", "leiden")
    page.fill("#window", "5")
    page.click("#run")
    expect(page.locator("#series li")).to_have_text(["track 1", "track 0", "track 2"])
    assert page.locator("#chart circle title").all_text_contents() == [
        "track 1: 2, 0 to 5",
        "track 1: 3, 5 to 10",
        "track 0: 3, 0 to 5",
        "track 2: 2, 5 to 10",
    ]
    lines = page.locator("#chart path").all()
    kept, ended, new = (line.get_attribute("stroke") for line in lines)
    assert len({kept, ended, new}) == 3

    def drawn(window, colours):
        expect(page.locator("#legend")).to_contain_text(f"Colour: track, {window}")
        assert sorted(disc["colour"] for disc in painted(page)["discs"]) == sorted(colours)

    drag(page, 0, 4)
    drawn("0 to 5", [kept] * 2 + [ended] * 3)
    drag(page, 2, 7)
    drawn("5 to 10", [kept] * 3 + [new] * 2)


def test_a_condition_narrows_the_network_and_a_click_shows_what_is_around(page, api, daemon):
    rows = [(MARKUP, MARKUP, 900), (MARKUP, "bob", 5), ("bob", "cy", 5)]
    write(api, [(src, dst, 1, amount) for src, dst, amount in rows])
    visit(page, daemon)
    expect(page.locator("#shown")).to_have_text("3 vertices, 3 edges")
    page.fill("#where", "amont > 100")
    page.click("#apply")
    expect(page.locator("#network .fault")).to_contain_text("Did you mean 'amount'?")
    page.fill("#where", "amount > 100")
    page.keyboard.press("Enter")
    expect(page.locator("#shown")).to_have_text("1 vertex, 1 edge")

    page.click("#canvas", position=place_of(page, MARKUP))
    expect(page.locator("#shown")).to_have_text(f"1 vertex, 1 edge around {MARKUP}")
    page.fill("#where", "")
    page.click("#apply")
    expect(page.locator("#shown")).to_have_text(f"2 vertices, 2 edges around {MARKUP}")
    run(page, "degree")
    expect(page.locator("#table tbody tr")).to_have_count(2)
    expect(page.locator("#outdated")).to_be_hidden()
    page.click("#unfilter")
    expect(page.locator("#shown")).to_have_text("3 vertices, 3 edges")
    ran_on = f"degree, all time, 1 hop around {MARKUP}"
    expect(page.locator("#ran-on")).to_have_text(ran_on)
    expect(page.locator("#legend")).to_have_text(f"Size and colour: {ran_on}")
    expect(page.locator("#outdated")).to_be_visible()


def test_a_path_or_cycle_that_is_clicked_is_drawn_in_time_order(page, api, daemon):
    rows = [("ann", MARKUP, 1, 90), (MARKUP, "cy", 2, 80), ("cy", "ann", 3, 70), ("cy", "di", 0, 5)]
    write(api, rows)
    visit(page, daemon)
    expect(page.locator("#shown")).to_have_text("4 vertices, 4 edges")
    page.select_option("#algorithm", "temporal-cycles")
    page.fill("#parameters [name=delta]", "5")
    page.fill("#parameters [name=amount]", "amount")
    page.click("#run")
    page.click("#table tbody tr")
    expect(page.locator("#walk .vertex")).to_have_text(["ann", MARKUP, "cy"])
    expect(page.locator("#walk .event")).to_have_text(["1 · 90", "2 · 80", "3 · 70"])
    page.click("#close-walk")
    expect(page.locator("#walk")).to_be_hidden()

    page.select_option("#algorithm", "temporal-paths")
    page.fill("#parameters [name=seeds]", "ann")
    submit(page, "#run")
    expect(page.locator("#page")).to_have_text("3 rows")
    page.locator("#table tbody tr").first.press("Enter")  # it has the most hops
    expect(page.locator("#walk .vertex")).to_have_text(["ann", MARKUP, "cy"])
    expect(page.locator("#walk .event")).to_have_text(["1 · 90", "2 · 80"])


def test_a_sweep_counts_its_days_in_the_zone_that_is_typed(page, daemon):
    visit(page, daemon)
    text = b"src,dst,time\na,b,2025-03-01T10:00Z\nb,c,2025-03-01T16:00Z\n"
    choose_file(page, "days.csv", text)
    expect(page.locator("#shown")).to_have_text("3 vertices, 2 edges")
    page.select_option("#algorithm", "degree")
    page.fill("#window", "1 day")
    for zone, rows in [("", "3 rows"), ("Asia/Tokyo", "4 rows"), (MARKUP, "IANA")]:
        page.fill("#zone", zone)
        page.click("#run")
        expect(page.locator("#status")).to_contain_text(rows)


def test_amounts_dates_and_paths_read_as_such_and_paths_sort(page, daemon):
    open_payments(page, daemon)
    run(page, "edge-list", properties="amount")
    expect(page.locator("#table td.number")).to_have_text(["1000", "950.5", "123.45", "0.1"])

    run(page, "temporal-paths", seeds="ann")
    page.locator("#table th button", has_text="path").press("Enter")
    first, second = "2024-03-01 09:00", "2024-03-01 09:20"
    paths = ["ann", f"ann → {MARKUP}", f"ann → {MARKUP} → Smith, John"]
    rows = [
        ["ann", paths[0], "", "0", "", ""],
        [MARKUP, paths[1], first, "1", first, "999.99"],
        ["Smith, John", paths[2], second, "2", f"{first}, {second}", "999.99, 950.5"],
    ]
    expect_rows(page, "#table", rows)
    page.keyboard.press("Enter")  # the focus is still on that heading
    expect_rows(page, "#table", rows[::-1])
    assert [row["id"] for row in downloaded(page, "#download")] == ["Smith, John", MARKUP, "ann"]


def test_a_number_is_whole_or_says_that_it_is_cut_short(page, daemon):
    amounts = [1234567890123.45, 1 / 3, 0.00012345678, 1e-12, -0.5]
    open_payments(page, daemon, [("a", f"b{k}", k, amount) for k, amount in enumerate(amounts)])
    run(page, "edge-list", properties="amount")
    shown = ["1234567890123.45", "0.333333…", "0.00012345678", "1e-12", "-0.5"]
    expect(page.locator("#table td.number")).to_have_text(shown)


def test_a_typed_condition_applies_to_a_run_and_a_slip_in_it_shows_the_fix(page, daemon):
    open_payments(page, daemon)
    page.fill("#where", "amount = 1,000 AND src <> 'x'")
    page.click("#run")
    expect(page.locator("#status")).to_contain_text("amount == 1000 and src != 'x'")
    page.fill("#where", "amount == 1000")
    page.select_option("#algorithm", "degree")
    page.locator("#step").press("Enter")
    expect_rows(page, "#table", [["ed", "0", "1", "1"], ["flo", "1", "0", "1"]])
    expect(page.locator("#ran-on")).to_have_text("degree, all time, events where amount == 1000")
    expect(page.locator("#shown")).to_have_text("2 vertices, 1 edge")


def test_each_narrowing_is_in_sight_and_goes_with_one_click(page, daemon):
    open_payments(page, daemon)
    page.fill("#window", "2 days")
    run(page, "degree")
    expect(page.locator("#chart path")).to_have_count(5)
    page.click("#chart", position={"x": 55, "y": 50})
    page.fill("#where", "amount > 1")
    find(page, "ann")
    page.click("#tab-algorithm")
    chips = ["2024-03-01 to 2024-03-03×", "events where amount > 1×", "1 hop around ann×"]
    expect(page.locator("#narrowing .chip")).to_have_text(chips)
    expect(page.locator("#job .chip")).to_have_text(chips)
    page.click("#job .chip:has-text('2024')")
    expect(page.locator("#narrowing .chip")).to_have_text(chips[1:])
    page.click("#narrowing .chip:has-text('around')")
    expect(page.locator("#narrowing .chip")).to_have_text(chips[1:2])
    expect(page.locator("#shown")).to_have_text("5 vertices, 4 edges")


def test_a_seed_may_have_a_comma_in_it(page, daemon):
    open_payments(page, daemon)
    ids = page.locator("#table tbody td:first-child")
    run(page, "temporal-paths", seeds="Smith, John")
    expect(ids).to_have_text([MARKUP, "ann", "Smith, John"])
    page.fill("#parameters [name=seeds]", "ed, Smith, John")
    page.click("#run")
    expect(page.locator("#status")).to_contain_text('in double quotes, as "Smith, John"')
    run(page, "temporal-paths", seeds='ed, "Smith, John"')
    expect(ids).to_have_count(5)


def test_modularity_scores_the_groups_that_were_just_found(page, daemon):
    open_payments(page, daemon, [("a", "b", 1), ("x", "y", 1)])
    run(page, "leiden", resolution="0.5")
    expect(page.locator("#page")).to_have_text("4 rows")
    run(page, "modularity")
    expect_rows(page, "#table", [["0.5", "2"]])  # two halves, each with half of the edges
    expect(page.locator("#ran-on")).to_have_text("leiden then modularity, all time")
    expect(page.locator("#ran-with")).to_have_text("resolution: 0.5")

    page.select_option("#chain select", "components")
    page.click("#more summary")
    page.fill("#parameters [name=label]", "component")
    submit(page, "#run")
    expect(page.locator("#ran-on")).to_have_text("components then modularity, all time")
    run(page, "degree")
    expect(page.locator("#ran-on")).to_have_text("degree, all time")
