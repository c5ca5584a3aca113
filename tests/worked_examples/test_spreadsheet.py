"""The reader of the paper's data files gives the right numbers, or says what to fix and where."""

import numpy as np
import pytest

from examples.paper.spreadsheet import UnreadableTable, read_numbers

PLAIN = "a,b,y\n1250,-0.5,1.125\n3,2e-3,7\n"
SAVED_AS = {
    "plain": PLAIN,
    "byte-order mark": "\ufeff" + PLAIN,
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.strip(),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted": '"a","b","y"\n"1250", "-0.5","1.125"\n"3","2e-3","7"\n',
    "quoted decimal commas": 'a,b,y\n1250,"-0,5","1,125"\n3,"2,0E-03",7\n',
    "padded": PLAIN.replace(",", " , "),
    "blank rows": "\n" + PLAIN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": ",a,b,y,,\n,1250,-0.5,1.125,,\n,3,2e-3,7\n",
    "title": "Measurements; second series\n\n" + PLAIN,
}
REFUSED = [
    ("a,y\n1,2\n\n3,\n", r"line 4, column 2 \(y\): '' is a missing value. Fill"),
    ("a,y\n1,2\n3\n", r"line 3, column 2 \(y\): '' is a missing value"),
    ("a,b,y\n1,2,\n3,4,\n", r"line 2, column 3 \(y\): '' is a missing value"),
    *[
        (f"a,y\n1,2\n3,{cell}\n", rf"line 3, column 2 \(y\): '{cell}' is not a plain finite number. Write")
        for cell in ("NaN", "NA", "-inf", "#DIV/0!", "5%", "1_000", "1 000", "1.234.567", "TRUE")
    ],
    ("a,y\n1,1e999\n", r"line 2, column 2 \(y\): '1e999' is too large"),
    ('"a\nin mm",y\n1,2\n?,4\n', r"line 4, column 1 \(a\nin mm\): '\?' is not"),
    ("1,2\n3,4\n", "line 1, column 1: '1' is a number where the header should be. Add"),
    ("NA,2\n3,4\n", "line 1, column 2: '2' is a number where the header should be"),
    (",a,y\n0,1,2\n", "line 2, column 1: '0' has no column name on line 1"),
    ("a,y\n1,2\n3,4,5\n", "line 3, column 3: '5' has no column name on line 1"),
    ("a;y\n1;1,234\n", r"line 2, column 2 \(y\): '1,234' is ambiguous.* Save with"),
    ("a;y\n1;1.234\n", "'1.234' is ambiguous"),
    ("a;y\n0,5;1.234\n", "'1.234' is ambiguous"),
    ('a,y\n0.5,"1,234"\n', "'1,234' is ambiguous"),
    ('a,y\n1,"1,234"\n', "'1,234' is ambiguous"),
    ('a,y\n1,"2\n3,4\n', "stray quotation mark"),
    ("", "no table found"),
    ("a,y\n", "no table found"),
    ("a y\n1 2\n", "no table found"),
]


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return read_numbers(path)

    return saved_and_read


@pytest.mark.parametrize("form", SAVED_AS)
def test_each_way_to_save_gives_the_same_table(read, form):
    assert read(SAVED_AS[form]).to_dict("list") == {"a": [1250, 3], "b": [-0.5, 0.002], "y": [1.125, 7]}


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_a_fault_is_named_with_its_place(read, text, message):
    with pytest.raises(UnreadableTable, match=f"table.csv.*{message}"):
        read(text)


def test_a_point_is_decimal_in_a_comma_separated_file(read):
    assert read("a,y\n1,1.234\n").to_numpy().tolist() == [[1, 1.234]]


def test_a_windows_code_page_is_read_and_utf_16_is_refused(read):
    assert read("°C,y\n1,2\n", "cp1252").to_numpy().tolist() == [[1, 2]]
    with pytest.raises(UnreadableTable, match="Save it as CSV UTF-8"):
        read(PLAIN, "utf-16")


def test_every_bit_is_kept(read):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(200, 2)) * 10.0 ** rng.integers(-20, 20, size=(200, 2))
    text = "a,y\n" + "".join(f"{a!r},{y!r}\n" for a, y in numbers.tolist())
    assert read(text).to_numpy().tobytes() == numbers.tobytes()
