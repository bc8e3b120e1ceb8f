"""Derivatives of elementwise functions, at less cost than differentiating a whole search."""

import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

Function = Callable[[Array, Array], Array]
_Pair = tuple[Array, Array]
Derivatives = dict[tuple[int, ...], Any]
"""A function and its partial derivatives, each under the ascending places of the arguments that it
is taken in: () for the value, (0,) for the slope in the first argument, and so on to pairs."""


def orders(arguments: int) -> list[tuple[int, ...]]:
    """Return the keys of ``Derivatives``: the value's, then the slopes', then the pairs'."""
    each = (itertools.combinations_with_replacement(range(arguments), k) for k in range(3))
    return [*itertools.chain(*each)]


def with_derivative(function: Callable[..., Any], place: int) -> Callable[..., Any]:
    """Pair an elementwise function with its derivative in one of its arguments."""

    def both(*at: Array) -> Any:
        def of_one(value: Array) -> Any:
            return function(*at[:place], value, *at[place + 1 :])

        return jax.jvp(of_one, (at[place],), (jnp.ones_like(at[place]),))

    return both


def differentiated(function: Callable[..., Any], *at: Array) -> Derivatives:
    """Find the ``Derivatives`` of an elementwise function automatically."""
    found: Derivatives = {} if at else {(): function()}
    for i, j in orders(len(at))[len(at) + 1 :]:
        twice = with_derivative(with_derivative(function, i), j)
        (found[()], found[i,]), (found[j,], found[i, j]) = twice(*at)
    return found


def with_known_slope(costly: Function, slope: Callable[[Array, Array, Array], Array]) -> Function:
    """Give the elementwise ``costly(x, a)`` cheap derivatives from ``slope(x, a, value)`` in x.

    Newton's method differentiates twice in each direction, which for two parameters takes nine
    passes through a long series. This way it takes four, all of them in ``a``.
    """

    def in_a(x: Array, a: Array) -> _Pair:
        return jax.jvp(lambda at: costly(x, at), (a,), (jnp.ones_like(a),))

    function, with_first = jax.custom_jvp(costly), jax.custom_jvp(in_a)

    def first(primals: _Pair, tangents: Any) -> _Pair:
        (x, a), (dx, da) = primals, tangents
        if isinstance(da, SymbolicZero):
            value = function(x, a)
            return value, slope(x, a, value) * dx
        value, by_a = with_first(x, a)
        by_x = 0 if isinstance(dx, SymbolicZero) else slope(x, a, value) * dx
        return value, by_a * da + by_x

    def second(primals: _Pair, tangents: _Pair) -> tuple[_Pair, _Pair]:
        (x, a), (dx, da), one = primals, tangents, jnp.ones_like(primals[1])
        (value, by_a), (_, by_aa) = jax.jvp(lambda at: in_a(x, at), (a,), (one,))
        by_x, by_xa = jax.jvp(lambda *at: slope(x, *at), (a, value), (one, by_a))
        return (value, by_a), (by_x * dx + by_a * da, by_xa * dx + by_aa * da)

    function.defjvp(first, symbolic_zeros=True)
    with_first.defjvp(second)
    return function


def to_second_order(with_derivatives: Callable[[Array], Any], x: Array) -> Array:
    """Evaluate a function that returns its own two derivatives, as a Taylor polynomial in ``x``.

    Differentiating a long sum through this costs nothing, however many coordinates move ``x``.
    """
    value, slope, curvature = with_derivatives(lax.stop_gradient(x))
    step = x - lax.stop_gradient(x)
    return value + step * (slope + step * curvature / 2)
