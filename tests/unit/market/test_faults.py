from reserve_auction.market.faults import Fault, in_file


def test_a_fault_gives_its_place_value_expectation_and_paragraph():
    fault = Fault("a whole number", 7, "quantity", "4.5", "9.3.3", "bids.csv")
    assert (
        str(fault)
        == 'bids.csv, row 7, column quantity: found "4.5", expected a whole number (paragraph 9.3.3)'
    )


def test_users_text_cannot_steer_a_terminal_or_forge_a_line():
    text = str(Fault("as in\nrow", 2, "a\rb", "\x1b[2J\u202e", file="x\ny"))
    assert text == r'x\ny, row 2, column a\rb: found "\x1b[2J\u202e", expected as in\nrow'


def test_a_long_value_is_cut():
    assert str(Fault("less", value="x" * 10_000)) == f'found "{"x" * 60}...", expected less'


def test_a_files_faults_come_once_each_in_the_order_of_rows():
    faults = in_file("f", [Fault("b", 9), Fault("a", 2), Fault("b", 9), Fault("whole")])
    assert list(map(str, faults)) == ["f: expected whole", "f, row 2: expected a", "f, row 9: expected b"]
