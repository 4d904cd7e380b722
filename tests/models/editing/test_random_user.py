"""Whatever a user does, in whatever order, the project stays whole and undo brings everything back."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import meantime
from meantime.models.checks import find_problems
from meantime.models.dependencies import references, top_items
from meantime.models.diagrams.diagram import Diagram
from meantime.models.diagrams.layout import laid_out
from meantime.models.editing import diagrams, items
from meantime.models.editing.clipboard import Clipping, copy_elements, paste
from meantime.models.editing.document import Document
from meantime.models.fault_trees.tree import Gate
from meantime.models.laws import kinds
from meantime.models.parameters import Parameter
from meantime.models.project import MODEL_KINDS
from meantime.models.storage.project_file import from_text, to_text
from meantime.resources import example_paths

PICK = st.integers(0, 1000)
NAMES = st.sampled_from(["=1+1", "<b>x", "A", "U1", "demand", "é ", "a_1", "", "h", '"\\']) | st.text(
    max_size=4
)
POINTS = st.tuples(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4))


def pick(choices, number):
    choices = list(choices)
    if not choices:
        raise meantime.MeantimeError("nothing to pick")
    return choices[number % len(choices)]


DRAWN = [
    name
    for name, path in example_paths().items()
    if path.stat().st_size < 20_000 and b'"nodes"' in path.read_bytes()
]


class User(RuleBasedStateMachine):
    @initialize(example=st.sampled_from(DRAWN))
    def open(self, example):
        self.document = Document(meantime.load(example))
        self.texts, self.position = [to_text(self.document.project)], 0
        self.clipboard = b""

    def edit(self, change):
        before = self.document.project
        try:
            self.document.commit("Edit", change(before))
        except meantime.MeantimeError:
            assert self.document.project is before
        if self.document.project is not before:
            self.position += 1
            self.texts[self.position :] = [to_text(self.document.project)]

    def on_diagram(self, number, change):
        self.edit(lambda p: change(p, pick((each for each in p.models if isinstance(each, Diagram)), number)))

    @rule(kind=st.sampled_from(MODEL_KINDS))
    def add_model(self, kind):
        self.edit(lambda p: items.add_model(p, kind)[0])

    @rule()
    def add_parameter(self):
        self.edit(lambda p: items.add_item(p, "parameters", Parameter(name="p"))[0])

    @rule(model=PICK, kind=PICK, at=POINTS)
    def add_node(self, model, kind, at):
        self.on_diagram(
            model,
            lambda p, d: diagrams.add_node(p, d.name, pick((k for k in d.node_kinds if k.purpose), kind), at)[
                0
            ],
        )

    @rule(model=PICK, a=PICK, b=PICK)
    def link(self, model, a, b):
        self.on_diagram(
            model, lambda p, d: diagrams.add_link(p, d.name, pick(d.nodes, a).id, pick(d.nodes, b).id)
        )

    @rule(model=PICK, a=PICK, b=PICK)
    def splice(self, model, a, b):
        self.on_diagram(
            model, lambda p, d: diagrams.splice(p, d.name, pick(d.nodes, a).id, pick(d.links, b).id)
        )

    @rule(model=PICK, numbers=st.lists(PICK, max_size=3))
    def delete_elements(self, model, numbers):
        self.on_diagram(
            model,
            lambda p, d: diagrams.remove_elements(
                p, d.name, {pick(d.nodes + d.links, n).id for n in numbers}
            ),
        )

    @rule(model=PICK)
    def lay_out(self, model):
        def change(project, diagram):
            positions = laid_out(diagram)
            drawn = positions.keys() - diagram.folded_away()
            assert len({positions[node] for node in drawn}) == len(drawn)
            return diagrams.move_nodes(project, diagram.name, positions)

        self.on_diagram(model, change)

    @rule(model=PICK, numbers=st.lists(PICK, min_size=1, max_size=4), cut=st.booleans())
    def copy(self, model, numbers, cut):
        def change(project, diagram):
            ids = {pick(diagram.nodes, number).id for number in numbers}
            if clipping := copy_elements(project, diagram.name, ids, cut):
                self.clipboard = clipping.model_dump_json().encode()
            return diagrams.remove_elements(project, diagram.name, ids) if cut else project

        self.on_diagram(model, change)

    @rule(model=PICK, at=POINTS, same=st.booleans())
    def paste(self, model, at, same):
        self.on_diagram(
            model, lambda p, d: paste(p, d.name, Clipping.from_bytes(self.clipboard), at, same)[0]
        )

    @rule(model=PICK, node=PICK, is_collapsed=st.booleans())
    def collapse(self, model, node, is_collapsed):
        def change(project, diagram):
            gate = pick((each for each in diagram.nodes if isinstance(each, Gate)), node)
            return diagrams.set_collapsed(project, diagram.name, [gate.id], is_collapsed)

        self.on_diagram(model, change)

    @rule(model=PICK)
    def redraw(self, model):
        self.on_diagram(model, lambda p, d: meantime.redraw(p, d.name))

    @rule(item=PICK, name=NAMES)
    def rename(self, item, name):
        self.edit(lambda p: items.rename(p, pick(top_items(p), item), name))

    @rule(item=PICK)
    def delete_item(self, item):
        self.edit(lambda p: items.remove_items(p, [pick(top_items(p), item)]))

    @rule(item=PICK, parameter=PICK, scale=st.floats(allow_nan=True) | st.just("3 d"))
    def set_law(self, item, parameter, scale):
        def change(project):
            place = ("components", pick(project.components, item).name)
            law = kinds.Weibull(scale=1, shape=pick(project.parameters, parameter).name)
            return items.set_values(
                items.set_values(project, [place], ("life",), law), [place], ("life", "scale"), scale
            )

        self.edit(change)

    @rule()
    def undo(self):
        self.document.undo()
        self.position = max(self.position - 1, 0)

    @rule()
    def redo(self):
        self.document.redo()
        self.position = min(self.position + 1, len(self.texts) - 1)

    @invariant()
    def is_whole(self):
        project = self.document.project
        assert to_text(project) == self.texts[self.position]
        assert from_text(to_text(project)) == project
        assert self.document.is_modified == (self.position > 0)
        present = top_items(project)
        problems = find_problems(project)
        assert all(problem.message for problem in problems)
        for item in present.values():
            if getattr(item, "varies_parameters", False):  # its figures name measures too
                continue
            for place in set(references(item)) - present.keys():  # only a formula can outlive what it names
                assert item.kind == "hybrid"
                assert any("no parameter" in problem.message for problem in problems), place


TestUser = User.TestCase
TestUser.settings = settings(max_examples=60, stateful_step_count=30)
