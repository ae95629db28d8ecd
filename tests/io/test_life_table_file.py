import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simkm.core.errors import InputError
from simkm.io import life_table
from simkm.lifetimes import LifeTable


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("age,qx\n0,0.1\n1,0.25\n2,1\n", None),
        ("Life table\n\nAge;lx;q(x)\n0-1;100;0,1\n1-2;90;0,25\n2+;67;1\n".encode("utf-16"), None),
        ('"","x","Men","Women"\n"1",0,0.1,0.2\n"2",1,0.25,0.3\n"3",2,1,1\n', "men"),
        ("age, qx per 1000\n0e0, 100\n1e0, 250\n2e0, 1000\n", None),
        ('age,lx\n0,"1,200"\n1,"1,080"\n2,810\n', None),
        ("age;lx\n0;1.200\n1;1.080\n2;810\n", None),
    ],
)
def test_forms(saved, content, column):
    assert LifeTable(file=saved(content), column=column).q == (0.1, 0.25, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,q\n0,0.1\n5,0.2\n", "row 3, where age 1 is due"),
        ("age,q\n0-1,0.1\n1-5,0.2\n", "row 3, where age 1 is due"),
        ("age,q\n0,0.1\n1,12\n", "row 3, but q"),
        ("age,q\n0,\n1,0.2\n", "row 2, but every age needs"),
        ("age,men,women\n0,0.1,0.2\n", "one of 'men', 'women'"),
        ("age;q\n0;1.000\n", "may be 1.000 or 1000: save the life table as a plain"),
        ("age,Lx\n0,99500\n1,99000\n", "'Lx' is by its name not"),
        ("age,ax\n0,0.1\n1,0.5\n", "'ax' is by its name not"),
        ("age,5qx\n0,0.1\n1,0.5\n", "'5qx' is by its name not"),
        ("age,cumulative mortality\n0,0.1\n1,0.5\n", "is by its name not"),
        ("age,lx\n0,100\n1,101\n", "row 3, but l.* cannot rise"),
        ("age,lx\n0,0.99\n1,0.9\n", "row 2, but l.* starts with everyone"),
        ("age,dx\n0,600\n1,50\n", "adds up to 650"),
        ("age,px\n0,0.9\n1,2\n", "row 3, but p"),
        ("age,survival\n0,0.99\n1,0.9\n", "through each year or survival from birth"),
    ],
)
def test_mistakes(saved, content, message):
    with pytest.raises(InputError, match=message):
        LifeTable(file=saved(content))


Q = np.array([0.1, 0.02, 0.25, 1])
ALIVE = np.array([1, 0.9, 0.882, 0.6615])
# Deaths over person-years, with deaths in the middle of the year.
M = ALIVE * Q / (ALIVE * (1 - Q / 2))


def table(name, values):
    return f"age;{name}\n" + "".join(f"{age};{x:.12e}\n" for age, x in enumerate(values))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("q|nqx|1qx|q_2000|M 1000|Texas|Probability of dying between ages x and x+1", Q),
        ("1000qx|1,000 q(x)|qx per 1,000|qx*1000|qx_1000|q (‰)|deaths per thousand|1000q", 1e3 * Q),
        ("qx (%)|q per cent", 100 * Q),
        ("qx per 100 000", 1e5 * Q),
        ("p|px|P(x)|p_x|npx|male_px|px.female|malePx|probability of surviving", 1 - Q),
        ("lx|l(x)|LX|l|lx per 100,000|Survivors|Number surviving to age x", 1e5 * ALIVE),
        ("lx|S(x)|survival", [*ALIVE, 0, 0]),
        ("dx|d(x)|ndx|Number dying between ages x and x+1", 1e5 * ALIVE * Q),
    ],
)
def test_a_column_is_read_as_its_name_says(saved, names, values):
    for name in names.split("|"):
        assert_allclose(LifeTable(file=saved(table(name, values))).q, Q, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("mx", M),
        ("central death rate per 1,000", 1000 * M),
        ("force of mortality", [*-np.log(1 - Q[:-1]), 99]),
        ("death rate", Q),
        ("p", Q),
    ],
)
def test_an_assumption_is_stated_each_time(saved, name, values):
    path = saved(table(name, values))
    for _ in range(2):
        with pytest.warns(UserWarning, match=f"'{name}' is read as"):
            assert_allclose(LifeTable(file=path).q, Q, rtol=1e-9)


def test_survival_probabilities_under_a_name_that_says_nothing(saved):
    with pytest.warns(UserWarning, match="90.0% die in the first year"):
        LifeTable(file=saved(table("men", 1 - Q)))


def test_the_most_direct_column_is_chosen(saved):
    assert LifeTable(file=saved("age,Lx,lx,ex\n0,90,100,1.3\n1,40,80,0.5\n")).q == (0.2, 1)
    assert LifeTable(file=saved("age,mx,px,qx\n0,1,1,0.5\n")).q == (0.5,)
    assert LifeTable(file=saved("age,M,F\n0,0.5,0.4\n"), column="M").q == (0.5,)


def test_the_median_from_survival_probabilities(files):
    assert LifeTable(file=files / "life_px.csv").quantile(0.5) == pytest.approx(8.924, abs=5e-4)


@pytest.mark.parametrize("clock", [0, 60])
def test_a_file_is_parsed_again_only_when_it_has_changed(saved, monkeypatch, clock):
    opened, open_table = [], life_table.open_table
    monkeypatch.setattr(life_table, "open_table", lambda *x: opened.append(x) or open_table(*x))
    monkeypatch.setattr(life_table, "_CLOCK_SECONDS", clock)
    path = saved("age,q\n0,0.1\n")
    assert [LifeTable(file=path).q for _ in range(3)] == [(0.1,)] * 3
    assert len(opened) == 1
    # A fresh file may change within one tick of the clock.
    changed = path.stat().st_mtime_ns + (0 if clock else 10**10)
    os.utime(saved("age,q\n0,0.2\n"), ns=(changed, changed))
    assert LifeTable(file=path).q == (0.2,)
