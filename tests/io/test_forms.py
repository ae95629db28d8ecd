"""Every way of saving one table gives the same subjects."""

import os
import threading

import pytest

from simkm.core.errors import InputError

CLEAN = "time,status,arm\n6.5,1,Placébo\n1250,0,Drug A\n0.25,1,Drug A\n12,0,Placébo\n"
COLUMNS = {"time": "time", "event": "status", "group": "arm"}
LINES = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def joined(lines):
    return "\n".join(lines) + "\n"


FORMS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "excel's unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": GERMAN,
    "decimal commas and thousands": GERMAN.replace("1250", "1.250"),
    "quoted thousands": CLEAN.replace("1250", '"1,250"'),
    "spaced thousands": GERMAN.replace("1250", "1\u202f250"),
    "excel's hint": "sep=;\n" + GERMAN,
    "title": "Trial 7, final, by arm and time\nExported today\n\n" + CLEAN,
    "padded title": "Trial 7;;\n;;\n" + GERMAN,
    "blank rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "empty columns below the header": joined([LINES[0], *(f"{x}," for x in LINES[1:])]),
    "empty first column": joined(f",{line}" for line in LINES),
    "stray spaces": CLEAN.replace(",", " ,\u00a0").replace("Drug A", "Drug  A "),
    "capital header": joined([LINES[0].upper(), *LINES[1:]]),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "full-width": CLEAN.replace("12,0", "\uff11\uff12,\uff10").replace("arm", "\uff41rm"),
    "scientific": CLEAN.replace("1250,0", "1.25e+03,0.000e+00"),
    "line break in a cell": joined([f"{LINES[0]},note", *(f'{x},"a,\nb"' for x in LINES[1:])]),
    "write.csv": '"","time","status","arm"\n"1",6.5,1,"Placébo"\n"2",1250,0,"Drug A"\n'
    '"3",0.25,1,"Drug A"\n"4",12,0,"Placébo"\n',
    "write.table": '"time" "status" "arm"\n"3" 6.5 TRUE "Placébo"\n"7" 1250 FALSE "Drug A"\n'
    '"8" 0.25 TRUE "Drug A"\n"9" 12 FALSE "Placébo"\n',
    "unquoted row names": joined([LINES[0], *(f"{i},{x}" for i, x in enumerate(LINES[1:], 1))]),
}


def assert_clean(subjects):
    assert subjects.time.tolist() == [6.5, 1250, 0.25, 12]
    assert subjects.event.tolist() == [True, False, True, False]
    assert (subjects.labels, subjects.group.tolist()) == (["Drug A", "Placébo"], [1, 0, 0, 1])


@pytest.mark.parametrize("form", FORMS)
def test_form(read, form):
    assert_clean(read(FORMS[form], **COLUMNS))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe(read, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert_clean(read(pipe, **COLUMNS))


def test_a_code_page_is_noted_unless_it_is_named(read):
    content = "time,status,arm\n1,1,Łódź\n".encode("cp1250")
    assert "Windows-1252" in read(content, **COLUMNS).notes[0]
    named = read(content, **COLUMNS, encoding="cp1250")
    assert (named.labels, named.notes) == (["Łódź"], [])


def test_rows_keep_their_order_and_numbers_across_batches(read):
    rows = [f"{i},{i % 2},{'abc'[i % 3]}" for i in range(50_000)]
    subjects = read(joined([LINES[0], *rows]), **COLUMNS)
    assert subjects.time.tolist() == list(range(50_000))
    assert (subjects.event == subjects.time % 2).all()
    assert (subjects.group == subjects.time % 3).all()
    with pytest.raises(InputError, match="row 50002"):
        read(joined([LINES[0], *rows, ",1,a"]), **COLUMNS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (LINES[0], "no rows below its header"),
        (CLEAN.replace("time", "times"), "no column 'time'.*did you mean 'times'"),
        ("time,time,status,arm\n1,2,1,a\n", "2 columns 'time'"),
        (CLEAN.replace("1250", "1,250"), "row 3 .* has 4 cells"),
        (CLEAN.replace("Drug A", '"Drug A', 1), "row 3 .* never closed"),
        ("time status arm\n1 1 a\n2 b\n", "row 3 .* lacks a cell"),
        (CLEAN.encode() + "3,1,Placébo\n".encode("cp1252"), "only partly UTF-8"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as plain xlsx"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 128)), "neither text nor"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, **COLUMNS)
