"""Open-PSA formulas as gates of the five kinds that are drawn."""

from meantime.models.editing.items import unused_name
from meantime.models.errors import quoted
from meantime.models.fault_trees.drawing import GateLogic, Operand
from meantime.models.open_psa.definitions import EVENT_KINDS, Definition, Definitions, truth_of, whole_number
from meantime.models.storage.xml_file import XmlElement

_OPERAND_COUNTS = {"not": 1, "null": 1, "imply": 2, "iff": 2}


class GateReader:
    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        self.trees: dict[str, dict[str, GateLogic]] = {}
        self.constants: dict[bool, str] = {}  # house events that stand for true and false
        self._names = {each.name for kind in EVENT_KINDS for each in definitions.by_kind[kind]}
        for gate in definitions.by_kind["gate"]:
            self._read(gate)

    def _read(self, gate: Definition) -> None:
        if not gate.container.tree:
            raise gate.element.error(f"gate {quoted(gate.name)} is outside any fault tree")
        if (formula := gate.body()) is None:
            raise gate.element.error(f"gate {quoted(gate.name)} has no formula")
        self._gate, self._gates = gate, self.trees.setdefault(gate.container.tree, {})
        self._inner_count = 0
        operands: dict[XmlElement, Operand] = {}
        for element in reversed(list(formula.walk())):
            if operand := self._leaf(element):
                logic = GateLogic("or", [operand])
            else:
                logic = self._logic(element, [operands.pop(each) for each in element.children])
            if element is formula:
                self._gates[gate.name] = logic._replace(notes=gate.label)
            else:
                operands[element] = operand or self._inner(logic)

    def _leaf(self, element: XmlElement) -> Operand | None:
        if element.tag == "constant":
            return self._constant(truth_of(element))
        if element.tag not in (*EVENT_KINDS, "event"):
            return None
        found = self.definitions.find(element, self._gate.container)
        if found.kind != "gate":
            return Operand("event" if found.kind == "basic-event" else "house", found.name)
        tree = found.container.tree
        return Operand("gate", found.name, None if tree == self._gate.container.tree else tree)

    def _constant(self, value: bool) -> Operand:
        if value not in self.constants:
            self.constants[value] = unused_name("Always" if value else "Never", self._names)
        return Operand("house", self.constants[value])

    def _inner(self, logic: GateLogic) -> Operand:
        self._inner_count += 1
        name = unused_name(f"{self._gate.name}/{self._inner_count}", self._names)
        self._names.add(name)
        self._gates[name] = logic
        return Operand("gate", name)

    def _negated(self, operand: Operand) -> Operand:
        return self._inner(GateLogic("not", [operand]))

    def _at_least(self, k: int, inputs: list[Operand]) -> Operand:
        return (
            self._inner(GateLogic("at-least", inputs, k)) if 0 < k <= len(inputs) else self._constant(k <= 0)
        )

    def _logic(self, element: XmlElement, inputs: list[Operand]) -> GateLogic:
        tag = element.tag
        if tag not in ("and", "or", "nand", "nor", "xor", "atleast", "cardinality", *_OPERAND_COUNTS):
            raise element.error(f"<{tag}> is not a Boolean operator")
        if not inputs or len(inputs) != _OPERAND_COUNTS.get(tag, len(inputs)):
            raise element.error(f"<{tag}> cannot take {len(inputs)} input(s)")
        match tag:
            case "and" | "or" | "not":
                return GateLogic(tag, inputs)
            case "nand" | "nor":
                return GateLogic("not", [self._inner(GateLogic(tag[1:], inputs))])
            case "iff":
                return GateLogic("not", [self._inner(GateLogic("xor", inputs))])
            case "imply":
                return GateLogic("or", [self._negated(inputs[0]), inputs[1]])
            case "xor" if len(inputs) > 1:  # of more than two: an odd number of them
                odd = inputs[0]
                for each in inputs[1:-1]:
                    odd = self._inner(GateLogic("xor", [odd, each]))
                return GateLogic("xor", [odd, inputs[-1]])
            case "atleast":
                if not 1 <= (k := whole_number(element, "min")) <= len(inputs):
                    raise element.error(f"<atleast> asks for {k} of {len(inputs)} inputs")
                return GateLogic("at-least", inputs, k)
            case "cardinality":
                least, most = whole_number(element, "min"), whole_number(element, "max")
                if least > min(most, len(inputs)):
                    raise element.error(f"<cardinality> asks for {least} to {most} of {len(inputs)} inputs")
                return GateLogic(
                    "and", [self._at_least(least, inputs), self._negated(self._at_least(most + 1, inputs))]
                )
        return GateLogic("or", inputs)
