"""Running code, and checking the values that its comments quote.

A comment quotes a value if it follows an expression and starts with a number or a list:

    bj.eta_B(wall)  # -1.0066e-10: any words may follow
    print(f"T_n = {T_n:.2f} GeV")  # prints T_n = 102.75 GeV

A number must be right to the last digit that is given.
"""

import ast
import contextlib
import decimal
import io
import re
import tokenize

import numpy as np

NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
_QUOTE = re.compile(rf"#\s*(prints .*|\[.*\]|{NUMBER}(?![\w.]))")


def _same_number(value, quoted):
    last_digit = 10.0 ** decimal.Decimal(quoted).as_tuple().exponent
    return abs(float(value) - float(quoted)) <= 0.501 * last_digit


def agrees(value, quote):
    """Whether `value`, or the text that was printed, is what a comment says."""
    if quote.startswith("["):
        items = [item.strip() for item in quote[1:-1].split(",")]
        values = np.ravel(value).tolist()
        return len(items) == len(values) and all(map(agrees, values, items))
    if re.fullmatch(NUMBER, quote):
        return np.ndim(value) == 0 and _same_number(value, quote)
    if quote.startswith("prints "):
        texts = value, quote.removeprefix("prints ")
        words, quoted_words = (re.sub(NUMBER, "0", text).split() for text in texts)
        numbers, quoted = (re.findall(NUMBER, text) for text in texts)
        return words == quoted_words and all(map(_same_number, numbers, quoted))
    return value == ast.literal_eval(quote)


def quotes_in(code):
    """The quote on each line that has one. One on a line of its own belongs to the line above."""
    quotes = {}
    for token in tokenize.generate_tokens(io.StringIO(code).readline):
        if token.type == tokenize.COMMENT and (quote := _QUOTE.match(token.string)):
            alone = token.line.lstrip().startswith("#")
            if not alone or quote[1].startswith("prints "):
                quotes[token.start[0] - alone] = quote[1]
    return quotes


def run(code, filename, names):
    """Run `code` with the global `names`, and fail if a quote is wrong or is never checked."""
    quotes, checked = quotes_in(code), set()

    @contextlib.contextmanager
    def quoted(line):
        values, quote = [], quotes[line]
        with contextlib.redirect_stdout(io.StringIO()) as output:
            yield values.append
        value = output.getvalue() if quote.startswith("prints ") else values[0]
        assert agrees(value, quote), f"{filename}:{line} quotes {quote}, but gives {value}"
        checked.add(line)

    class Checking(ast.NodeTransformer):
        def visit_Expr(self, node):
            if node.end_lineno not in quotes:
                return node
            wrapped = ast.parse(f"with __quoted__({node.end_lineno}) as __keep__: __keep__(0)")
            for part in ast.walk(wrapped):
                ast.copy_location(part, node)
            wrapped.body[0].body[0].value.args = [node.value]
            return wrapped.body[0]

    names["__quoted__"] = quoted
    exec(compile(Checking().visit(ast.parse(code)), filename, "exec", dont_inherit=True), names)
    assert checked == set(quotes), f"{filename}: no value for the quotes on {set(quotes) - checked}"
