"""The checks of the manual can fail."""

import pytest

from printed import blocks_of
from quotes import run


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("2 / 3e10  # 6.667e-11: words", "2 / 3e10  # 6.666e-11: words"),
        ("-2 / 3  # -0.67", "-2 / 3  # 0.67"),
        ("[True, False]  # [True, False]", "[True, False]  # [True, True]"),
        ("['a', 'b']  # ['a', 'b']", "['a', 'b']  # ['a']"),
        ("print('T =', 1.26)  # prints T = 1.3", "print('T =', 1.26)  # prints T = 1.2"),
        ("print('T')\n# prints T", "print('T')\n# prints v"),
        ("if True:\n    1  # 1", "if False:\n    1  # 1"),
        ("x = 1  # about 2", "x = 1  # 2"),
        ("0.0  # 0", "float('nan')  # 0"),
    ],
)
def test_a_wrong_quote_fails(right, wrong):
    run(right, "right", {})
    with pytest.raises(AssertionError):
        run(wrong, "wrong", {})


def test_every_kind_of_block_is_seen():
    text = "Type `make run`.\n\n    make site\n\n```python\n1\n```\n\n| a |\n| - |\n| `pip x` |\n"
    assert [block[1:] for block in blocks_of("page", text)] == [
        (1, "inline", "make run"),
        (3, "", "make site\n"),
        (6, "python", "1\n"),
        (11, "inline", "pip x"),
    ]
