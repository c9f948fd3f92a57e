"""Each file here is the same invented knapsack, written in one of the public formats."""

import pytest

from bridge import EvoboundWarning, InputError, read

HARD = "knapPI_{0}\nn 2\nc {0}\nz 7\ntime 0.00\n1,7,3,1\n2,8,4.5,0\n-----\n\n"
FILES = {
    "pisinger": ("k", "2 5\r\n7 3\r\n8 4.5"),
    "pisinger with its solution": ("k", "2 5\n7 3\n8 4.5\n1 0 \n"),
    "pisinger-hard": ("k.csv", HARD.format(5)),
    "jooken": ("k.in", "2\n0 7 3\n1 8 4.5\n5\n"),
    "ukp": ("k.sukp", "2\n5   \n3\t7\n4.5\t8\n"),
    "mdkp": ("k.txt", " 1\n\n 2 1 0\n 7 8\n 3\n 4.5\n 5\n"),
}


def numbers(instance):
    items = [(item.value, *item.sizes) for item in instance.items]
    return items, instance.trucks[0].capacity


@pytest.mark.parametrize("name", FILES)
def test_the_format_follows_from_the_content(write, name):
    instance = read(write(dict([FILES[name]])))
    assert numbers(instance) == ([(7, 3), (8, 4.5)], (5,))
    assert instance.items[0].quantity == (None if name == "ukp" else 1)


@pytest.mark.parametrize("part", "cwp")
def test_any_of_burkardts_files_stands_for_the_instance(write, tmp_path, part):
    write({"p_c.txt": "5\n", "p_w.txt": "3\n4.5\n", "p_p.txt": "7\n8\n"})
    assert numbers(read(tmp_path / f"p_{part}.txt")) == ([(7, 3), (8, 4.5)], (5,))


def test_sizes_of_a_multidimensional_file_come_row_by_row(write):
    path = write({"m.txt": "1\n3 2 0\n7 8 9\n1 2 3\n4 5 6\n10 11\n"})
    assert numbers(read(path)) == ([(7, 1, 4), (8, 2, 5), (9, 3, 6)], (10, 11))


def test_bin_packing_has_a_truck_for_each_item(write):
    instance = read(write({"b.txt": "1\n u3\n 100.0 3 2\n60.5\n50\n50\n"}))
    assert (instance.goal, instance.trucks[0].count) == ("trucks", 3)
    assert numbers(instance) == ([(0, 60.5), (0, 50), (0, 50)], (100,))


def test_the_index_counts_from_zero(write):
    path = write({"k.csv": HARD.format(5) + HARD.format(6)})
    assert read(path, index=1).trucks[0].capacity == (6,)
    with pytest.warns(EvoboundWarning, match="holds 2 instances; this is the first"):
        assert read(path).trucks[0].capacity == (5,)
    with pytest.raises(InputError, match="--index takes 0 to 1"):
        read(path, index=2)


def test_an_ambiguous_file_asks_for_its_format(write):
    path = write({"k": "2 5 7 3 8 4"})
    with pytest.raises(InputError, match=r"pisinger and ukp; choose one with --format"):
        read(path)
    assert numbers(read(path, format="pisinger"))[0] == [(7, 3), (8, 4)]
    assert numbers(read(path, format="ukp"))[0] == [(3, 7), (4, 8)]


def test_a_fault_names_its_line(write):
    with pytest.raises(InputError, match="row 3, column 'weight': 'x' is not a number"):
        read(write({"k": "3 5\n7 3\n8 x\n1 1\n"}))
    with pytest.raises(InputError, match="row 3: the file ends before all of its 3 items"):
        read(write({"k": "3 5\n7 3\n8 4\n"}))
