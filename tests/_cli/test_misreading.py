"""Tables that invite a misreading give the clean file's numbers, or a message."""

import warnings

import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._io.tables.text import decode
from helpers import bm1

pytestmark = pytest.mark.filterwarnings("error::baryonet_jax.InputNotice")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "points.txt").write_text(text, encoding="utf-8")
        found = bj.read_points(tmp_path / "points.txt", bm1())
        return {name: values.tolist() for name, values in found.items()}

    return read


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("s/Lambda", "s_over_Lambda"),
        (r"$s/\Lambda$", "s_over_Lambda"),
        ("s/Λ", "s_over_Lambda"),
        ("L_{w}", "L_w"),
        (r"$L_{\rm w}$", "L_w"),
        ("$v_w$", "v_w"),
    ],
)
def test_another_way_to_write_a_name_sets_the_parameter(read, header, name):
    with pytest.warns(bj.InputNotice, match=f"{name} is"):
        assert read(f"xi,{header}\n1.5,0.2\n1.5,0.5\n")[name] == [0.2, 0.5]


@pytest.mark.parametrize(
    ("header", "name"),
    [("s_over_Lamda", "s_over_Lambda"), ("LwT", "L_w"), ("L_w*T", "L_w"), ("v_wall", "v_w")],
)
def test_a_near_miss_is_pointed_out_unless_a_column_sets_that_parameter(read, header, name):
    with pytest.warns(bj.InputNotice, match=f"not taken for the parameter {name}"):
        assert name not in read(f"xi,{header}\n1.5,3\n1.5,4\n")
    assert read(f"{name},{header},note\n1.5,3,a\n1.5,4,b\n")[header] == [3, 4]


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize("second", ["v_w xi L_w", "v_w L_s xi", "v_w L_w[1/GeV] xi"])
def test_joined_tables_must_have_one_header(read, delimiter, second):
    text = "#v_w L_w xi\n0.1 5 1.5\n0.15 5 1.5\n#{}\n0.2 2 3\n".replace(" ", delimiter)
    with pytest.raises(bj.InputError, match="line 4: this looks like the header of a second"):
        read(text.format(second.replace(" ", delimiter)))
    for harmless in (delimiter.join(["v_w", "L_w", "xi"]), " now larger xi"):
        assert read(text.format(harmless))["xi"] == [1.5, 1.5, 3]


@pytest.mark.parametrize("delimiter", [" ", ",", ", ", ";", "\t"])
@pytest.mark.parametrize("remark", [" # best", "# best", "\t#best, by 2 or 3", " ! 2 runs; see 4"])
@pytest.mark.parametrize("remarked", [[0], [2], [0, 1, 2]])
def test_a_comment_may_end_a_row(read, delimiter, remark, remarked):
    rows = [f"0.{i + 1}{delimiter}{i + 4}" + remark * (i in remarked) for i in range(3)]
    found = read("\n".join([f"v_w{delimiter}L_w", *rows]))
    assert found == {"v_w": [0.1, 0.2, 0.3], "L_w": [4, 5, 6]}


def test_a_mark_within_a_label_is_kept(read):
    labels = ["run 3 # best", "7 #2", "50 %"]
    for text in ("v_w,note\n0.1,{}\n0.2,{}\n0.3,{}", "note,v_w\n{},0.1\n{},0.2\n{},0.3"):
        assert read(text.format(*labels)) == {"v_w": [0.1, 0.2, 0.3], "note": labels}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_random_tables_decode_to_what_was_written(tmp_path, encoding):
    random = np.random.default_rng(0)
    for _ in range(40):
        label = random.choice(["1", "é", "Müller", "5 €", "“naïve”"])
        rows = [["v_w", random.choice(["L_w", "θ", "µ"][:: 1 + (encoding == "cp1252")])]]
        rows += [[f"{x:g}", label] for x in random.normal(size=random.choice([1, 3, 200]))]
        text = "\n".join(map(str(random.choice([*",;\t |"])).join, rows))
        with warnings.catch_warnings(record=True, action="always") as said:
            assert decode(tmp_path, text.encode(encoding)) == text
        assert bool(said) == (encoding == "cp1252" and not text.isascii())
