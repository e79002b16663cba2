import cmath
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from nlsw import InputError
from nlsw.formula import Formula, number, numbers


@pytest.mark.parametrize(
    ("spellings", "value"),
    [
        (["5e-4", "5E-4", "5d-4", ".0005", "5.e-4", "5e−4", "+5e-04"], 5e-4),
        (["1/16", "2^-4", "2**-4", "2^(-4)", "2^−4", "2⁻⁴", "1./16", "2.^-4", "1÷16"], 1 / 16),
        (["pi/64", "π/64", "Pi / 64", "PI/2^6"], math.pi / 64),
        (["2pi", "2 pi", "2π", "2*pi", "2·π", "2×π", "2.*pi", "2(pi)", "(2)(pi)"], 2 * math.pi),
        (["2^3^2", "2**3**2"], 512),
        (["-2^2", "−2²", "-(2)^2"], -4),
        (["010"], 10),
        (["2e^0", "2exp(0)"], 2),
    ],
)
def test_numbers_as_people_type_them(spellings, value):
    assert [number(text) for text in spellings] == [value] * len(spellings)


X = np.linspace(-1, 1, 6)


@pytest.mark.parametrize(
    ("spellings", "value"),
    [
        (
            ["exp(i*x)", "exp(1i*x)", "exp(1j*x)", "e^(i x)", "EXP(I*X)", "cos(x) + i sin(x)"],
            np.exp(1j * X),
        ),
        (["-x^2", "-x.^2", "-x.*x", "−x²"], -(X**2)),
        (["sech(x)", "1./cosh(x)"], 1 / np.cosh(X)),
        (["abs(x)^2.5", "sqrt(x^2)^(5/2)"], abs(X) ** 2.5),
        (["sqrt(x)", "x^0.5"], np.sqrt(X + 0j)),
        (["2sin(x)cos(x)", "sin(2x)", "(exp(2i*x) - exp(-2i*x))/2i"], np.sin(2 * X)),
        (["3x^2", "12eps x^2", "12εx²", "12*epsilon*x^2"], 3 * X**2),
    ],
)
def test_formulas_as_people_type_them(spellings, value):
    for text in spellings:
        assert Formula.parse(text, ["x", "eps"])(x=X, eps=0.25) == pytest.approx(value, abs=1e-15)


def test_ranges():
    assert numbers("2^-(0:3)") == numbers("1./2.^(0:3)") == [1, 0.5, 0.25, 0.125]
    assert numbers("0:0.5:2") == [0, 0.5, 1, 1.5, 2]
    assert numbers("2^(-1:-1:-2)") == [0.5, 0.25]


@pytest.mark.parametrize(
    ("text", "typed"),
    [
        ("0.1:0.1:0.7", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ("0.3:-0.1:0", [0.3, 0.2, 0.1, 0]),
        ("0.1*(1:3)", [0.1, 0.2, 0.3]),
        ("1 - (0.7:0.1:0.9)", [0.3, 0.2, 0.1]),
        ("1:-1/3:0", [1, 2 / 3, 1 / 3, 0]),
        ("3*10^-(4:6)", [3e-4, 3e-5, 3e-6]),
        ("0.1^(1:3)", [0.1, 0.01, 0.001]),
        ("3^-(1:5)", [1 / 3, 1 / 9, 1 / 27, 1 / 81, 1 / 243]),
        ("0.1/3^(1:4)", [0.1 / 3, 0.1 / 9, 0.1 / 27, 0.1 / 81]),
        ("pi/2^(3:5)", [math.pi / 8, math.pi / 16, math.pi / 32]),
        ("pi/7:pi/7:2", [math.pi / 7 + k * (math.pi / 7) for k in range(4)]),
        ("2^-(20:70)", [2.0**-k for k in range(20, 71)]),
        ("sqrt(0.1:0.1:0.3)", [math.sqrt(0.1), math.sqrt(0.2), math.sqrt(0.3)]),
    ],
)
def test_ranges_give_the_numbers_that_one_would_type(text, typed):
    assert numbers(text) == typed


@given(
    st.integers(-999, 999), st.integers(-99, 99).filter(bool), st.integers(0, 30), st.integers(0, 6)
)
def test_any_decimal_range_gives_decimals(first, step, count, places):
    typed = [f"{first + k * step}e-{places}" for k in range(count + 1)]
    assert numbers(f"{typed[0]}:{step}e-{places}:{typed[-1]}") == list(map(float, typed))


@pytest.mark.parametrize(
    ("spellings", "function"),
    [
        (["x > 0", "0 < x", "heaviside(x, 0)", "1 - (x <= 0)", "max(sign(x), 0)"], lambda x: x > 0),
        (["-1 < x ≤ 0.5", "x > -1 & x <= 1/2", "(x > -1)(x <= .5)"], lambda x: -1 < x <= 0.5),
        (["x < 0 | x > 0 & x < 1 || x == 2"], lambda x: x < 0 or 0 < x < 1 or x == 2),
        (["x != 0", "x ~= 0", "(x > 0) + (x < 0)"], lambda x: x != 0),
        (["heaviside(x)"], lambda x: 0.5 if x == 0 else x > 0),
        (["where(x == 0, 1, sin(x)/x)"], lambda x: math.sin(x) / x if x else 1),
        (
            ["where(abs(x)<1,exp(-1/(1-x^2)),0)"],
            lambda x: abs(x) < 1 and math.exp(-1 / (1 - x * x)),
        ),
        (["min(x, 1, -x)", "-max(x, -x)"], lambda x: -abs(x)),
        (["mod(x, 0.75)", "x - 0.75floor(x/0.75)"], lambda x: x % 0.75),
        (["atan2(x, -1)", "angle(-1 + i*x)", "arg(conj(-1 - i*x))"], lambda x: math.atan2(x, -1)),
        (["erf(x)", "1 - erfc(x)"], math.erf),
    ],
)
def test_formulas_in_pieces(spellings, function):
    points = [-1.5, -1, -0.25, 0, 0.5, 1, 2]
    for text in spellings:
        found = Formula.parse(text, ["x"])(x=np.array(points))
        assert found == pytest.approx([float(function(x)) for x in points], abs=1e-15), text


def test_programs_are_those_of_the_first_release():
    """They are part of the key of every stored case."""
    program = Formula.parse("-2sin(x)^2/(1 + 3i*eps)", ["x", "eps"]).program
    assert repr(program) == (
        "(2.0, 'negate', 'x', 'sin', 2.0, '^', '*', 1.0, 3j, 'eps', '*', '+', '/')"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/2x", "ambiguous"),
        ("1/2 pi", "ambiguous"),
        ("1/2(1 + x)", "ambiguous"),
        ("1/2i", "ambiguous"),
        ("e^2x", "ambiguous"),
        ("0,5", "comma"),
        ("5e -4", "exponent"),
        ("|x|", r"abs\("),
        ("sin x", "needs brackets"),
        ("sin^2(x)", "needs brackets"),
        ("exp(ix)", r"did you mean 'i\*x'"),
        ("sinn(x)", "did you mean 'sin'"),
        ("np.sin(x)", "no prefix"),
        ("T", "not known"),
        ("(1 + x", "not closed"),
        ("1 +", "missing at the end"),
        ("1 000", "unexpected"),
        ("__import__('os').system('true')", "no meaning"),
        ("x.real", "no prefix"),
        ("9^9^9", "not finite"),
        ("1/0", "not finite"),
        ("0/0 > 1", "not finite"),
        ("i*x > 0", "needs real values"),
        ("mod(x)", "takes 2 values"),
        ("where(x, 1, 2, 3)", "takes 3 values"),
        ("sin(0,5)", "comma"),
        ("max(x, 0,5)", "decimal comma"),
        ("heaviside(x - 0,5)", "decimal comma"),
        ("x = 1", "compare with =="),
        ("2|x| + 1", r"abs\("),
        ("max(" * 100 + "1" + ", 1)" * 100, "nested"),
        ("0<(" * 30 + "x" + ")<1" * 30, "written out"),
        ("sqrt(-1)", "complex"),
    ],
)
def test_mistakes_name_their_cause(text, message):
    with pytest.raises(InputError, match=message):
        Formula.parse(text, ["x", "t"]).real(x=1)


def _extend(inner):
    return (
        st.tuples(inner, st.sampled_from(["+", " - ", "*", "/", "**"]), inner).map("".join)
        | inner.map("-{}".format)
        | st.tuples(st.sampled_from(["", "sin", "cos", "tanh", "abs"]), inner).map(
            lambda t: "{}({})".format(*t)
        )
    )


@settings(max_examples=500)
@given(
    st.recursive(st.sampled_from(["x", "pi", "2.", "0.5", "3.0", "1e-1"]), _extend, max_leaves=8)
)
def test_agrees_with_python(text):
    names = {"x": 0.7, "pi": math.pi, "sin": math.sin, "cos": math.cos, "tanh": math.tanh}
    try:
        expected = eval(text, names)
    except (ArithmeticError, TypeError, ValueError):
        expected = math.nan
    assume(isinstance(expected, float) and abs(expected) < 1e6)
    for spelling in text, text.replace("**", "^"):
        assert cmath.isclose(
            Formula.parse(spelling, ["x"])(x=0.7), expected, rel_tol=1e-9, abs_tol=1e-9
        )


PIECES = [
    *"0123456789.+-*/^():, eijπ²⁻",
    "sin",
    "sqrt",
    "log",
    "pi",
    "sign",
    "asin",
    "**",
    "1e308",
    "real",
    *("<", "==", "&", "|", "max", "mod", "where", "floor"),
]


@settings(max_examples=1500)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_finite_numbers_or_a_clear_error(text):
    try:
        values = numbers(text)
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert values
        assert all(type(value) is float and math.isfinite(value) for value in values)
