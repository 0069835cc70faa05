import re

import numpy as np
import pandas as pd
import pytest

from wavelaw.errors import InputError
from wavelaw.readers.loading import load_data

HEADER = "x [km],time (µs),u [Pa]"


@pytest.fixture
def table(wave):
    rows = [f"{x / 1000:.2f},{t * 1e6:.0f},{u:.8e}" for x, t, u in wave.rows]
    return "\n".join([HEADER, *rows, ""])


@pytest.fixture
def load(tmp_path):
    def load(text, saved_as="utf-8", **settings):
        path = tmp_path / "mesures d'été.csv"
        path.write_bytes(text.encode(saved_as))
        return load_data(path, **settings)

    return load


def body(text, change):
    return HEADER + change(text.removeprefix(HEADER))


VARIANTS = {
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "tabs": lambda s: s.replace(",", "\t"),
    "spaces": lambda s: s.replace(",", "   "),
    "decimal commas": lambda s: s.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": lambda s: s.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lambda s: re.sub(r"([^,\n]+)", r'"\1"', s).replace(".", ","),
    "case and padding": lambda s: s.replace(HEADER, " X  [KM] , Time (US),U [PA] "),
    "units in a second row": lambda s: s.replace(HEADER, "x,t,u\nkm,us,Pa"),
    "header in a comment": lambda s: "# " + s,
    "titles": lambda s: "Shot 12, line 3\n30 40\n\n% made in the lab\n" + s,
    "empty rows and comments": lambda s: s.replace("\n0.05,0,", "\n\n,,\n# gain\n0.05,0,"),
    "repeated header": lambda s: s.replace("\n0.05,0,", f"\n{HEADER}\n0.05,0,"),
    "footer": lambda s: s + "End of record\n",
    "fortran": lambda s: body(s, lambda rows: rows.replace("e", "D")),
    "trailing delimiter": lambda s: body(s, lambda rows: "\n" + rows[1:].replace("\n", ",\n")),
    "column of words": lambda s: "station," + s.rstrip().replace("\n", "\nA7,"),
}


@pytest.mark.parametrize("change", VARIANTS.values(), ids=VARIANTS)
def test_ordinary_tables_give_the_clean_result(wave, table, load, change):
    clean, changed = load(table), load(change(table))
    wave.check(changed)
    assert changed.record.digest() == clean.record.digest()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_are_detected(wave, table, load, encoding):
    wave.check(load(table, encoding))


def test_another_code_page_is_refused_until_it_is_named(wave, table, load):
    with pytest.raises(InputError, match="not a known unit of time"):
        load(table, "cp850")
    wave.check(load(table, "cp850", encoding="cp850"))


def test_a_table_without_a_header(wave, table, load):
    rows = table.removeprefix(HEADER)
    with pytest.raises(InputError, match=r"dataset.axes=\[x,t,u\]"):
        load(rows)
    wave.check(load(rows, axes="x,t,u", unit={"x": "km", "t": "us"}))


def test_matrices_with_and_without_margins(wave, load):
    frame = pd.DataFrame(wave.u.T, 1000 * wave.t, wave.x)
    units = {"axes": "t,x", "unit": {"x": "m", "t": "ms"}}
    steps = wave.grid | {"axes": "t,x"}
    timed = frame.rename_axis("time (ms)")
    for dataset in [
        load(frame.to_csv(header=False, index=False), **steps),
        load(frame.add_prefix("Channel ").to_csv(index=False, sep="\t"), **steps),
        load(frame.to_csv(index=False), **steps),
        load(frame.to_csv(header=False), **steps),
        load(frame.to_csv(), **units),
        load("0" + frame.to_csv(), **units),
        load(timed.to_csv(sep=";", decimal=","), **units),
        load(timed.add_prefix("ch").to_csv(), step={"x": "10m"}),
        load(timed.add_prefix("x=").add_suffix(" m").to_csv(), axes="t,x"),
    ]:
        wave.check(dataset)


def test_a_field_that_starts_as_a_ramp_is_no_margin(wave, load):
    u = wave.x / 290 + 5 * wave.t[:, None] * wave.u.T
    text = pd.DataFrame(u).to_csv(header=False, index=False)
    assert len(load(text, **wave.grid | {"axes": "t,x"}).record) == 1200


def test_a_comma_that_may_group_thousands_is_not_guessed(wave, load):
    counts = np.round(5000 + 3000 * wave.u)
    text = "\n".join(";".join(f"{count:,.0f}" for count in row) for row in counts)
    with pytest.raises(InputError, match=r"dataset\.decimal"):
        load(text, **wave.grid)
    for decimal, scale in (("point", 1), ("comma", 1000)):
        values = load(text, decimal=decimal, **wave.grid).record.values
        np.testing.assert_allclose(scale * values, counts.ravel())


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "*******", "-9999"])
def test_missing_cells_are_dropped(wave, table, load, cell):
    wave.check(load(re.sub(r"(?m)^(0\.0[05],0,).*", rf"\g<1>{cell}", table)), 1198)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s[: s.rindex(",")], "Line 1201 .* 2 values .* truncated"),
        (lambda s: s[: s.rindex(",")].replace(",", " "), "Line 1201 .* 2 values .* truncated"),
        (lambda s: s.replace("0.05,2000,", "0.05,2000,7,"), "Line 203 .* 4 values"),
        (lambda s: s.replace("0.05,2000,", "0.05,TRUE,"), "Line 203 .* 'TRUE'"),
        (lambda s: s.replace("0.05,2000,", "0.05,2OOO,"), "Line 203 .* '2OOO'"),
        (lambda s: s.replace("\n0.00,0,", "\nca. 0.00,0,"), "Line 2 "),
        (lambda s: s.replace("\n0.05,0,", "\nSecond shot\n0.05,0,"), "Line 202 .* text among"),
        (lambda s: s.replace(HEADER, "x,t,u"), "dataset.unit.x=m dataset.unit.t=ms"),
        (lambda s: s.replace("[km]", "[Mm]"), "mm or Mm"),
        (lambda s: s.replace("u [Pa]", "X [m]"), "several columns called x"),
        (lambda s: HEADER, "no rows of numbers"),
    ],
)
def test_faulty_tables_name_the_cause(table, load, change, cause):
    with pytest.raises(InputError, match=cause):
        load(change(table))
