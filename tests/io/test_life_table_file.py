import pytest

from simkm.core.errors import InputError
from simkm.lifetimes import LifeTable


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("age,qx\n0,0.1\n1,0.25\n2,1\n", None),
        ("Life table\n\nAge;lx;q(x)\n0-1;100;0,1\n1-2;90;0,25\n2+;67;1\n".encode("utf-16"), None),
        ('"","x","Men","Women"\n"1",0,0.1,0.2\n"2",1,0.25,0.3\n"3",2,1,1\n', "men"),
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
        ("age,q\n0,\n1,0.2\n", "row 2, but q"),
        ("age,men,women\n0,0.1,0.2\n", "one of 'men', 'women'"),
        ("age;q\n0;1.000\n", "may be 1.000 or 1000: save the life table as a plain"),
    ],
)
def test_mistakes(saved, content, message):
    with pytest.raises(InputError, match=message):
        LifeTable(file=saved(content))
