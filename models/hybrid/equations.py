"""A hybrid system's formulas as one graph of terms, in which all that can jump is set apart.

Each comparison of something that flows becomes a switch: a flag that only an event changes. So do min, max and
abs. Between events every term is then smooth, and often affine in one variable.
"""

import math
from typing import NamedTuple

from meantime.models.declarations import Place
from meantime.models.diagrams.graphs import post_order
from meantime.models.errors import MeantimeError
from meantime.models.expressions.evaluation import Scope, evaluate
from meantime.models.expressions.parser import (
    Call,
    Expression,
    ExpressionError,
    Name,
    Number,
    names_in,
    parse,
)
from meantime.models.expressions.vocabulary import TIME
from meantime.models.hybrid.system import HybridSystem, State

ZERO, ONE = 0, 1
LEAVES = ("zero", "one", "constant", "state", "variable", "switch")


class FormulaError(MeantimeError):
    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


class Term(NamedTuple):
    operation: str
    arguments: tuple[int, ...]  # earlier terms; for a leaf, its index among its kind


class Affine(NamedTuple):
    variable: int | None
    offset: int
    slope: int


class Switch(NamedTuple):
    """It is on while its excess is above 0."""

    excess: int
    is_strict: bool
    place: Place


def _constant(tree: Expression, scope: Scope) -> float:
    try:
        return evaluate(tree, scope.look_up).number
    except ExpressionError:
        return math.nan  # it may lie in a branch that is never taken


class Equations:
    def __init__(self, system: HybridSystem, scope: Scope) -> None:
        self.system, self.scope = system, scope
        self.terms: list[Term] = []
        self.moves: list[bool] = []  # by term: whether it changes between events
        self.constants: list[
            float
        ] = []  # all numbers are here, so that their values do not show in the terms
        self.switches: list[Switch] = []
        self.sudden_switches: set[int] = set()  # the user's comparisons; min, max and abs make only corners
        self.states = [node for node in system.nodes if isinstance(node, State)]
        self.variables = [TIME, *(variable.name for variable in system.variables)]
        self._numbers: dict[Term, int] = {}
        self._constant_terms: dict[Expression, int] = {}
        self._affine: dict[int, Affine | None] = {}
        self._place: Place = ()
        self._term("zero")
        self._term("one")
        self._locals = {TIME, *system.local_names()}
        flowing = {TIME, *(each.name for each in system.variables if each.flow is not None)}
        flowing |= {flow.name for state in self.states for flow in state.flows}
        self._named = {state.name: self._term("state", index) for index, state in enumerate(self.states)}
        for index, name in enumerate(self.variables):
            self._named[name] = self._term("variable", index, moves=name in flowing)
        definitions = {each.name: each.value for each in system.definitions}
        uses = {
            name: sorted(names_in(parse(str(value))) & definitions.keys())
            for name, value in definitions.items()
        }
        for name in post_order(uses, uses):
            self._named[name] = self._read(definitions[name], ("definitions", name, "value"))
        self._read_all()
        self._read_observers()

    def _read_all(self) -> None:
        system, read = self.system, self._read
        self.flows = [ONE, *(read(each.flow, ("variables", each.name, "flow")) for each in system.variables)]
        for state in self.states:
            for flow in state.flows:
                added = self.choice(
                    self._named[state.name],
                    read(flow.value, ("nodes", state.id, "flows", flow.name, "value")),
                    ZERO,
                )
                index = self.variables.index(flow.name)
                self.flows[index] = self.apply("+", self.flows[index], added)
        # By link, and 0 unless it can fire: a hazard, the pace of a delay, or whether a guard holds.
        self.drives: list[int] = []
        self.resets: list[dict[int, int]] = []
        in_state = {state.id: self._named[state.name] for state in self.states}
        for link in system.links:
            place = "links", link.id
            field = "weight" if link.source not in in_state else "pace" if link.rate is None else "rate"
            drive = read(getattr(link, field), (*place, field), ONE)
            if field == "pace" and self.moves[drive]:
                raise FormulaError(
                    (*place, field), "a pace cannot flow; use a rate that depends on a variable instead"
                )
            guard = self._condition(read(link.guard, (*place, "guard"), ONE))
            self.drives.append(
                self.choice(in_state.get(link.source, ONE), self.choice(guard, drive, ZERO), ZERO)
            )
            self.resets.append(
                {
                    self.variables.index(each.name): read(each.value, (*place, "resets", each.name, "value"))
                    for each in link.resets
                }
            )

    def _read_observers(self) -> None:
        """The probability of each mean's condition is observed too, after the user's own observers."""
        self.observers = list(self.system.observers)
        self.conditions: dict[int, int] = {}  # by observer
        self.observed: list[int] = []
        conditions = []
        for index, observer in enumerate(self.system.observers):
            value = self._read(observer.value, ("observers", observer.name, "value"))
            if observer.measure in ("count", "frequency", "probability"):
                value = self.choice(self._condition(value), ONE, ZERO)
            given = self._read(observer.given, ("observers", observer.name, "given"), ONE)
            self.observed.append(self.choice(self._condition(given), value, ZERO))
            if observer.given is not None:
                self.conditions[index] = len(self.observers)
                self.observers.append(
                    observer.changed(measure="probability", value=observer.given, given=None)
                )
                conditions.append(self.choice(given, ONE, ZERO))
        self.observed += conditions

    def _term(self, operation: str, *arguments: int, moves: bool = False) -> int:
        term = Term(operation, arguments)
        if term not in self._numbers:
            self._numbers[term] = len(self.terms)
            self.terms.append(term)
            self.moves.append(moves if operation in LEAVES else any(self.moves[each] for each in arguments))
        return self._numbers[term]

    def _read(self, quantity: float | str | None, place: Place, otherwise: int = ZERO) -> int:
        self._place = place
        if quantity is None:
            return otherwise
        return self._translated(parse(quantity) if isinstance(quantity, str) else Number(quantity))

    def _translated(self, tree: Expression) -> int:
        if isinstance(tree, Name) and tree.name in self._locals:
            return self._named[tree.name]
        if isinstance(tree, Call) and names_in(tree) & self._locals:
            term = self.apply(tree.function, *map(self._translated, tree.arguments))
            if self.terms[term].operation == "switch":
                self.sudden_switches.add(self.terms[term].arguments[0])
            return term
        if tree not in self._constant_terms:
            self.constants.append(_constant(tree, self.scope))
            self._constant_terms[tree] = self._term("constant", len(self.constants) - 1)
        return self._constant_terms[tree]

    def constants_in(self, scope: Scope) -> list[float]:
        """For other values of the parameters. The terms stay the same."""
        return [_constant(tree, scope) for tree in self._constant_terms]

    def _condition(self, term: int) -> int:
        if self.moves[term]:
            raise FormulaError(
                self._place, "a value that flows is no condition by itself; compare it with < or >"
            )
        return term

    def choice(self, test: int, then: int, otherwise: int) -> int:
        return (
            then
            if test == ONE or then == otherwise
            else self._term("if", self._condition(test), then, otherwise)
        )

    def apply(self, operation: str, *arguments: int) -> int:
        first, last = arguments[0], arguments[-1]
        if operation == "if":
            return self.choice(*arguments)
        if operation in ("min", "max") and len(arguments) > 2:
            return self.apply(operation, self.apply(operation, *arguments[:-1]), last)
        if (operation in ("+", "-") and last == ZERO) or (
            operation in ("*", "/") and (last == ONE or first == ZERO)
        ):
            return first
        if (operation == "+" and first == ZERO) or (operation == "*" and (first == ONE or last == ZERO)):
            return last
        if any(self.moves[each] for each in arguments):
            if operation in ("<", "<=", ">", ">="):
                return self._switch(
                    self.apply("-", *(arguments if ">" in operation else arguments[::-1])),
                    "=" not in operation,
                )
            if operation in ("min", "max"):
                return self.choice(self.apply("<" if operation == "min" else ">", first, last), first, last)
            if operation == "abs":
                return self.choice(self.apply(">", first, ZERO), first, self.apply("negate", first))
            if operation in ("==", "!="):
                raise FormulaError(
                    self._place, f"a value that flows cannot be compared by {operation}; use <= or >="
                )
            for each in arguments if operation in ("and", "or", "not") else ():
                self._condition(each)
        return self._term(operation, *arguments)

    def _switch(self, excess: int, is_strict: bool) -> int:
        known = [switch[:2] for switch in self.switches]
        if (excess, is_strict) not in known:
            self.switches.append(Switch(excess, is_strict, self._place))
        return self._term("switch", [*known, (excess, is_strict)].index((excess, is_strict)))

    def affine(self, term: int) -> Affine | None:
        """The term as offset + slope × one variable, neither of which changes between events."""
        while (number := len(self._affine)) <= term:  # in order, so that depth is no limit
            self._affine[number] = self._as_affine(number)
        return self._affine[term]

    def _as_affine(self, term: int) -> Affine | None:
        operation, arguments = self.terms[term]
        if not self.moves[term]:
            return Affine(None, term, ZERO)
        if operation == "variable":
            return Affine(arguments[0], ZERO, ONE)
        parts = [part for each in arguments if (part := self._affine[each])]
        variables = {part.variable for part in parts} - {None}
        if len(parts) < len(arguments) or len(variables) != 1:
            return None
        (variable,), fixed = variables, [part.variable is None for part in parts]
        if operation in ("+", "-", "negate"):
            slopes = [part.slope for part in parts]
        elif (operation in ("*", "if") and fixed[0]) or (operation in ("*", "/") and fixed[1]):
            factor = 0 if operation != "/" and fixed[0] else 1
            slopes = [part.offset if index == factor else part.slope for index, part in enumerate(parts)]
        else:
            return None
        return Affine(
            variable, self.apply(operation, *(part.offset for part in parts)), self.apply(operation, *slopes)
        )

    def closed(self, term: int) -> Affine | None:
        """The same, if that variable's own flow is constant or linear, so that the term has a closed form."""
        form = self.affine(term)
        if form is None or form.variable is None:
            return form
        flow = self.affine(self.flows[form.variable])
        return form if flow is not None and flow.variable in (None, form.variable) else None

    def factors(self, term: int) -> tuple[int, int]:
        """The term as a product: of what holds between events, and of the rest."""
        operation, arguments = self.terms[term]
        if not self.moves[term]:
            return term, ONE
        if operation == "if" and arguments[2] == ZERO:
            steady, rest = self.factors(arguments[1])
            return self.choice(arguments[0], steady, ZERO), rest
        if operation in ("*", "/") and not self.moves[arguments[1]]:
            steady, rest = self.factors(arguments[0])
            return self.apply(operation, steady, arguments[1]), rest
        if operation == "*" and not self.moves[arguments[0]]:
            steady, rest = self.factors(arguments[1])
            return self.apply("*", arguments[0], steady), rest
        return ONE, term

    def needed(self, wanted: list[int]) -> list[int]:
        """Each after its arguments."""
        below = {
            number: term.arguments for number, term in enumerate(self.terms) if term.operation not in LEAVES
        }
        return post_order(wanted, below)

    def variables_in(self, *terms: int) -> set[int]:
        used = (self.terms[each] for each in self.needed(list(terms)))
        return {term.arguments[0] for term in used if term.operation == "variable"}

    def depends_on_time(self) -> bool:
        return self._named[TIME] in self.needed(self.formulas())

    def formulas(self) -> list[int]:
        resets = [term for each in self.resets for term in each.values()]
        return [
            *self.flows,
            *self.drives,
            *self.observed,
            *resets,
            *(switch.excess for switch in self.switches),
        ]
