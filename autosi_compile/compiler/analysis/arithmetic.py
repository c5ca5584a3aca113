"""What sums, products, roots and monotone maps do to a value's degree, and which cannot be combined."""

from __future__ import annotations

import ast
from typing import Any

from ...runtime.forms.algebraic import MAX_ROOTS
from ...runtime.forms.basis import MAX_DEGREE
from ..facts import UNKNOWN, Fact, add_degrees, blend
from .walker import Walker


class Arithmetic(Walker):
    def operate(self, node: Any, operator: type, left: Fact, right: Fact, exponent: Any = None) -> Fact:
        """A binary operator, given as its class in `ast`. `exponent` is the right operand, if a literal."""
        is_complex = "complex" in (left.dtype, right.dtype)
        left, right = self.heap.deep(left), self.heap.deep(right)
        both = blend(left, right)
        if not both.degree:
            return both._replace(dtype="complex" if is_complex else "")
        if is_complex:
            return self.taint(node, "SI201", "the data are combined with complex numbers", both)
        if operator in (ast.FloorDiv, ast.Mod):
            self.note_conditions(both, node)
            return self.outcome(both) if operator is ast.FloorDiv else both
        if operator is ast.Pow:
            return (
                self.raised(node, left, exponent)
                if not right.degree
                else self._exponential(node, left, right)
            )
        if operator is ast.MatMult:
            product = self.multiplied(node, self.summed(node, left), self.summed(node, right))
            return product._replace(array=False)
        if operator in (ast.Mult, ast.Div):
            return self.multiplied(node, left, right, dividing=operator is ast.Div)
        return self.added(node, left, right, subtracting=operator is ast.Sub)

    def _not_rational(self, node: Any, message: str, result: Fact, certain: bool) -> Fact:
        if certain and not result.guessed and not self.frame.optional:
            return self.taint(node, "SI202", message, result)
        return self.suspect(node, "SI202", message, result)

    def added(
        self, node: Any, left: Fact, right: Fact, comparing: bool = False, subtracting: bool = False
    ) -> Fact:
        total = blend(left, right)
        if not (left.degree and right.degree):
            return total._replace(curve="exp+") if total.curve == "exp" and not comparing else total
        if left.ratio or right.ratio:
            unknown = left.ratio and right.ratio
            total = total._replace(degree=UNKNOWN if unknown else add_degrees(left.degree, right.degree))
        if left.mapped or right.mapped:
            return self._added_maps(node, left, right, total, comparing, subtracting)
        if bool(left.curve) != bool(right.curve):  # squaring the root away squares the other side
            other = right if left.curve else left
            total = total._replace(degree=max(total.degree, add_degrees(other.degree, other.degree)))
        elif left.curve and (not comparing or len(total.roots) > 2):
            total = total._replace(degree=UNKNOWN)
        if len(total.roots) > max(MAX_ROOTS, len(left.roots), len(right.roots)):
            return self.suspect(
                node, "SI202", f"more than {MAX_ROOTS} square roots of the data are added", total
            )
        accumulates = self.frame.in_loop and not comparing and not left.roots.isdisjoint(right.roots)
        if accumulates and not subtracting and not total.ratio and left.curve and right.curve:
            return self.suspect(node, "SI202", "square roots of the data are added up in a loop", total)
        return total

    def _added_maps(
        self, node: Any, left: Fact, right: Fact, total: Fact, comparing: bool, subtracting: bool
    ) -> Fact:
        names = {fact.curve.rstrip("+") if fact.mapped else "" for fact in (left, right)}
        may_cancel = any(fact.ratio and not fact.mapped for fact in (left, right))  # rss / (rss / n)
        certain = left.is_data and right.is_data and "map" not in names and not may_cancel
        if len(names) > 1:
            if left.mapped and right.mapped and "map" in names and comparing:
                return total
            other = "another map of them" if left.mapped and right.mapped else "the data themselves"
            return self._not_rational(
                node, f"{_map_name(left, right)} of the data meets {other}", total, certain
            )
        if comparing:
            return total
        if names == {"log"}:
            total = total._replace(degree=UNKNOWN)  # the logarithm of a product of powers
            return (
                total
                if subtracting
                else self.suspect(node, "SI202", "logarithms of the data are added", total)
            )
        message = f"{_map_name(left)} of the data is added to another"
        return self._not_rational(node, message, total, certain)

    def summed(self, node: Any, fact: Fact) -> Fact:
        """The elements of an array, about to be added up."""
        if not fact.degree or fact.curve in ("", "root"):
            return fact._replace(patchy=False) if fact.patchy else fact
        if fact.curve == "roots":
            return self.suspect(node, "SI202", "many square roots of the data may be added up here", fact)
        certain = fact.array and fact.curve not in ("log", "map")
        return self._not_rational(node, f"{_map_name(fact)} of the data is summed", fact, certain)

    def multiplied(self, node: Any, left: Fact, right: Fact, dividing: bool = False) -> Fact:
        result = blend(left, right)
        if not right.degree or not (left.degree or dividing):
            return result
        if left.mapped or right.mapped:
            curves = {fact.curve for fact in (left, right) if fact.degree}
            if curves == {"exp"}:
                return result  # the exponents are added
            message = f"{_map_name(left, right)} of the data is multiplied or divided"
            return self._not_rational(
                node, message, result, "map" not in curves and not (left.guessed or right.guessed)
            )
        if dividing and right.is_data:
            self.findings.ratios.add(node)
        if dividing and not (left.ratio or right.ratio):
            doubled = add_degrees(left.degree, left.degree) if right.curve and not left.curve else 0
            return self._grown(node, result._replace(ratio=True), max(result.degree, doubled))
        degree = UNKNOWN if result.degree == UNKNOWN or result.curve else left.degree + right.degree
        return self._grown(node, result._replace(ratio=result.ratio or dividing), degree)

    def raised(self, node: Any, base: Fact, exponent: Any) -> Fact:
        """A plain power of data. `exponent` is None where only a run knows it."""
        base = blend(base, base)
        if not base.degree or exponent == 1 or base.curve == "exp":
            return base
        if exponent is not None and exponent % 1:
            return self.rooted(node, base) if exponent % 0.5 == 0 else self.mapped("map", base)
        if base.mapped:
            message = f"{_map_name(base)} of the data is raised to a power"
            return self._not_rational(node, message, base, base.curve != "map" and bool(exponent))
        if exponent is None:
            return self._grown(node, base, UNKNOWN)
        if abs(exponent) > MAX_DEGREE and not base.curve:
            return self.taint(node, "SI203", f"the degree grows past {MAX_DEGREE} here", base)
        if exponent < 0 and base.is_data:
            self.findings.ratios.add(node)
        if exponent == 2 and base.curve and not base.ratio:
            return self._grown(node, base._replace(curve="", roots=frozenset()), base.degree)
        degree = UNKNOWN if base.degree == UNKNOWN else base.degree * max(abs(round(exponent)), 1)
        return self._grown(node, base._replace(ratio=base.ratio or exponent < 0), degree)

    def _exponential(self, node: Any, base: Fact, exponent: Fact) -> Fact:
        if base.degree:
            return self.taint(node, "SI201", "the exponent depends on the data", blend(base, exponent))
        return self.mapped("exp", blend(base, exponent))

    def _grown(self, node: Any, result: Fact, degree: int) -> Fact:
        """A product of data with data, which is where degrees run away."""
        result = result._replace(degree=add_degrees(0, degree))
        if self.frame.in_loop:
            product = node, self.frame.call
            if product in result.products:
                self.report(
                    node, "SI402", "this result is fed back into itself, so its degree grows", result.trail
                )
                return result
            result = result._replace(products=result.products | {product})
        if MAX_DEGREE < degree != UNKNOWN:
            return self.suspect(node, "SI203", f"the degree may pass {MAX_DEGREE} here", result)
        return result

    def rooted(self, node: Any, fact: Fact) -> Fact:
        if not fact.degree:
            return fact
        if fact.curve:  # a root of roots can only be compared, like a logarithm
            return fact._replace(curve="map")
        return fact._replace(curve="root" if fact.scalar else "roots", roots=frozenset([node]))

    @staticmethod
    def mapped(name: str, fact: Fact) -> Fact:
        """A monotone map. One that is applied to another may undo it, so it is not named."""
        undoes = fact.mapped or (fact.curve and name != "log")
        return fact._replace(curve="map" if undoes else name)


def _map_name(*facts: Fact) -> str:
    name = next(fact.curve for fact in facts if fact.mapped).rstrip("+")
    return "a monotone map" if name == "map" else name
