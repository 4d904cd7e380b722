import math

import pytest

from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import ExpressionError, with_name_replaced


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3 d", 72),
        ("2/yr", 2 / 8766),
        ("1/2 d", 1 / 48),
        ("30 min + 1 h", 1.5),
        ("min(3, 2) wk", 336),
        ("5 %", 0.05),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("1 - 2 - 3", -4),
        ("8 / 4 / 2", 1),
        ("ln(a) * b", math.log(4) * 8),
        ("if(a > 5, 1 / 0 * a, 7)", 7),
        ("not a < 1 and b == 8", 1),
    ],
)
def test_values(text, value):
    assert Scope({"a": 4, "b": "2 * a"})(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('__import__("os")', "is not allowed"),
        ("a.real", "no parameter"),
        ("eval(1)", "is not a function"),
        ("9^9^9", "too large"),
        ("1,5", "decimals with a point"),
        ("3 days2", "units of time"),
        ("1 +", "ends too soon"),
        ("1/0", "division by zero"),
        ("sqrt(-1)", "has no value"),
        ("1 h + 1/h", "mixes different units"),
        ("alhpa", 'did you mean "alpha"'),
        ("(" * 500 + "1" + ")" * 500, "levels"),
        ("1+" * 500 + "1", "levels"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        Scope({"alpha": 1})(text)


def test_a_cycle_is_named_and_leaves_the_rest_usable():
    scope = Scope({"a": "b", "b": "a + 1", "c": 3, "e": "a"})
    assert any("a → b → a" in str(error) or "b → a → b" in str(error) for error in scope.errors.values())
    assert set(scope.errors) == {"a", "b", "e"}
    assert scope("c") == 3


def test_a_long_chain_of_parameters_needs_no_recursion():
    assert Scope({"p0": 0} | {f"p{i}": f"p{i - 1} + 1" for i in range(1, 5000)})("p4999") == 4999


def test_renaming_touches_only_the_name():
    assert with_name_replaced("gamma(gamma) + gamma2*gamma", "gamma", "g") == "gamma(g) + gamma2*g"
