"""The order of the coordinate list, and the size of the drawing's text."""

import re

import numpy as np
import pytest
from plumbline.formats.outputs.coordinate_list import CoordinateList
from plumbline.formats.outputs.dxf import dxf_bytes


def listed(names, plan):
    position = np.column_stack([plan, np.zeros(len(names))])
    return CoordinateList(
        np.array(names, dtype=object), position, np.full(len(names), "", dtype=object), "m", 3
    )


def test_names_are_in_counting_order_and_keep_their_coordinates():
    points = listed(["T10", "101", "t2", "9", "CP1"], np.arange(10.0).reshape(5, 2))
    assert [row[:2] for row in points.cells(1)] == [["9", 6], ["101", 2], ["CP1", 8], ["t2", 4], ["T10", 0]]


@pytest.mark.parametrize(
    ("east", "size"), [([0, 5, 10, 1490, 1495, 1500], 0.5), ([0, 1500], 10), ([7, 7], 1)]
)
def test_text_leaves_room_for_its_neighbours(east, size):
    plan = np.column_stack([east, np.zeros(len(east))])
    drawing = dxf_bytes(listed(list(map(str, east)), plan), plan, {}, []).decode()
    heights = re.findall(r"TEXT\r\n.*? 40\r\n(.*?)\r", drawing, flags=re.DOTALL)
    assert set(map(float, heights)) == {size}
