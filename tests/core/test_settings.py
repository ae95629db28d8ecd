"""Settings: what people may type, what they are told, and what decides a fingerprint."""

import dataclasses
import hashlib
import pickle
from typing import Literal

import numpy as np
import pytest

from simkm.core.errors import InputError
from simkm.core.settings import Settings, convert, stream_fingerprint, to_config
from simkm.core.values import Count, Natural, Positive, Probability


class Shape(Settings):
    pass


class Disc(Shape, kind="disc"):
    radius: Positive
    filled: bool = False


class Point(Shape, kind="point"):
    pass


class Drawing(Settings):
    shapes: tuple[Shape, ...] = ()
    named: dict[str, Shape] = dataclasses.field(default_factory=dict)
    copies: Count = 1
    zoom: Positive | Literal["fit"] | None = None


@pytest.mark.parametrize(
    ("hint", "typed", "value"),
    [
        (Count, 1e6, 1_000_000),
        (Count, "1e6", 1_000_000),
        (Count, np.int32(3), 3),
        (Natural, 2**70 + 1, 2**70 + 1),
        (Natural, str(2**70 + 1), 2**70 + 1),
        (Probability, "1/3", 1 / 3),
        (Positive, 2, 2.0),
        (Positive, np.array(2.5), 2.5),
        (bool, np.True_, True),
        (tuple[Count, ...], 5, (5,)),
        (tuple[Count, ...], np.arange(1, 3), (1, 2)),
        (Shape, "point", Point()),
    ],
)
def test_values_are_read_as_people_type_them(hint, typed, value):
    converted = convert(hint, typed, "key")
    assert (converted, type(converted)) == (value, type(value))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"copies": 0}, "copies must be a whole number, 1 or more, not 0"),
        ({"copies": 2.5}, "copies must be a whole number, 1 or more, not 2.5"),
        ({"copies": True}, "copies must be a whole number, 1 or more, not True"),
        ({"copies": None}, "copies must be a whole number, 1 or more, not None"),
        ({"copies": "1/0"}, "copies must be a whole number, 1 or more, not '1/0'"),
        ({"zoom": np.nan}, "zoom must be a positive, finite number or 'fit', not nan"),
        ({"copys": 2}, "unknown key copys; did you mean 'copies'?"),
        ({"shapes": ["point", "disk"]}, "shapes[1]: unknown kind 'disk'; did you mean 'disc'?"),
        ({"shapes": [{"radius": 1}]}, "shapes[0]: no kind is given; choose from disc, point"),
        ({"shapes": [3]}, "shapes[0] must be the settings of one Shape, not 3"),
        ({"named": {"sun": "disc"}}, "named.sun.radius is required"),
        ({"named": ["point"]}, "named must be a mapping from names to values, not ['point']"),
        (
            {"named": {"sun": {"kind": "disc", "radius": 1, "filled": 1}}},
            "named.sun.filled must be true or false, not 1",
        ),
    ],
)
def test_a_mistake_gets_one_line_that_names_its_key(config, message):
    with pytest.raises(InputError) as raised:
        convert(Drawing, config, "")
    assert str(raised.value) == message


def test_python_and_configs_give_the_same_frozen_settings():
    drawing = Drawing(shapes=[Disc(radius=2)], named={"dot": "point", "removed": None})
    assert repr(drawing) == "Drawing(shapes=(Disc(radius=2.0),), named={'dot': Point()})"
    assert (
        convert(Drawing, to_config(drawing), "") == drawing == pickle.loads(pickle.dumps(drawing))
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        drawing.copies = 2
    with pytest.raises(InputError, match="copies must be"):
        drawing._replace(copies=0)


def test_a_list_in_place_of_one_value_is_a_choice():
    asked = {}

    def choose(key, values):
        asked[key] = values
        return values[-1]

    drawing = convert(Drawing, {"shapes": [{"kind": "disc", "radius": [1, 2]}]}, "", choose)
    assert (asked, drawing.shapes) == ({"shapes[0].radius": [1, 2]}, (Disc(radius=2),))


def test_a_fingerprint_is_the_hash_of_what_differs_from_the_defaults():
    expected = hashlib.sha256(b'{"kind": "disc", "radius": 2.0}').hexdigest()[:32]
    assert (
        stream_fingerprint(Disc(radius=2))
        == stream_fingerprint(Disc(radius="4/2", filled=False))
        == expected
    )
    assert stream_fingerprint(Disc(radius=2, filled=True)) != expected
