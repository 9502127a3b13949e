"""Builds one job's stages, and gathers every stage's counters for the final audit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsIter, PCollection, TaggedOutput

from beam_triangles import progress
from beam_triangles.blocks.block import Block, Label
from beam_triangles.blocks.layout import Layout
from beam_triangles.blocks.tally import Tally
from beam_triangles.blocks.workspace import Contents, Workspace
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings
from beam_triangles.transforms.shuffle import Address, Send, receive
from beam_triangles.transforms.steps import TALLY, LeanDoFn, TallyingDoFn

MAIN = "main"


@dataclass
class Task:
    """One key's work: what it was sent, and where its results and counters go."""

    key: Label
    layout: Layout
    inputs: Mapping[str, list[Block]]
    tally: Tally
    settings: Settings
    workspace: Workspace

    def __getitem__(self, name: str) -> list[Block]:
        return self.inputs[name]

    def store(self, shelf: str, label: Label, *arrays: Array) -> Block:
        return self.store_all(shelf, [(label, arrays)])[0]

    def store_all(self, shelf: str, contents: Sequence[Contents]) -> list[Block]:
        blocks = self.workspace.store(shelf, self.layout, contents)
        self.tally.add("scratch bytes", sum(block.size for block in blocks if block.path))
        return blocks


Results = Iterator[tuple[str, Any]]  # (an output's name, an element)
Work = Callable[..., Results | None]  # takes a task, and any side inputs


def once_complete(
    name: str, sources: Sequence[PCollection], function: Callable[..., Any], *arguments: Any
) -> PCollection:
    """One element: `function` of all the sources' elements, even if there are none.

    For counters, which are one to a bundle. CombineGlobally would add a shuffle and five steps.
    """
    flat = sources[0] if len(sources) == 1 else sources | f"{name}/Flatten" >> beam.Flatten()
    once = flat.pipeline | f"{name}/Once" >> beam.Impulse()
    return once | name >> beam.ParDo(_Once(function), AsIter(flat), *arguments)


class _Once(LeanDoFn):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def process(self, _: bytes, *arguments: Any) -> Iterator[Any]:
        yield self._function(*arguments)


class Flow:
    """One job under construction."""

    def __init__(self, settings: Settings, workspace: Workspace) -> None:
        self.settings, self.workspace = settings, workspace
        self.tallies: list[PCollection] = []

    def apply(
        self, name: str, source: PCollection, step: TallyingDoFn, *outputs: str, **side: Any
    ) -> dict[str, PCollection]:
        """Run a DoFn. Its outputs come back by name, and its counters join the audit."""
        tagged = source | name >> beam.ParDo(step, **side).with_outputs(TALLY, *outputs, main=MAIN)
        self.tallies.append(tagged[TALLY])
        return {output: tagged[output] for output in (MAIN, TALLY, *outputs)}

    def stage(
        self,
        name: str,
        inputs: Mapping[str, tuple[PCollection, Address]],
        work: Work,
        outputs: Sequence[str] = (),
        tasks: Callable[[Layout], int] | None = None,
        frees: Sequence[str] = (),
        **side: Any,
    ) -> dict[str, PCollection]:
        """Send each input's blocks to their keys, and run `work` once for every key.

        `tasks` is how many keys there must be. `frees` are the scratch shelves whose readers have
        all finished once any key of this stage is complete.
        """
        keyed = {
            input_name: self.apply(f"{name}/Send {input_name}", blocks, Send(name, address))[MAIN]
            for input_name, (blocks, address) in inputs.items()
        }
        if len(keyed) == 1:
            groups = next(iter(keyed.values())) | f"{name}/GroupByKey" >> beam.GroupByKey()
        else:
            groups = keyed | f"{name}/CoGroupByKey" >> beam.CoGroupByKey()
        step = _RunTask(name, list(inputs), work, tasks, frees, self.settings, self.workspace)
        return self.apply(f"{name}/Run", groups, step, *outputs, **side)


class _RunTask(TallyingDoFn):
    def __init__(
        self,
        stage: str,
        inputs: Sequence[str],
        work: Work,
        tasks: Callable[[Layout], int] | None,
        frees: Sequence[str],
        settings: Settings,
        workspace: Workspace,
    ) -> None:
        self._stage, self._inputs, self._work, self._tasks = stage, inputs, work, tasks
        self._frees, self._settings, self._workspace = frees, settings, workspace

    def process(self, group: tuple[str, Any], **side: Any) -> Iterator[Any]:
        key, values = group
        by_input = values if len(self._inputs) > 1 else {self._inputs[0]: values}
        inputs = {name: receive(self._stage, key, v, self.tally) for name, v in by_input.items()}
        layout = next(blocks[0].layout for blocks in inputs.values() if blocks)
        for shelf in self._frees:
            self._workspace.free(shelf)
        self._frees = ()
        label = tuple(int(number) for number in key.split(","))
        task = Task(label, layout, inputs, self.tally, self._settings, self._workspace)
        for output, element in self._work(task, **side) or ():
            yield TaggedOutput(output, element)
        if self._tasks:
            self.tally.add(("tasks", self._stage))
            self.tally.peak(("tasks", self._stage), self._tasks(layout))
            progress.advance(self._stage, 1 / self._tasks(layout))


def by_label(*places: int) -> Address:
    """Address a block by these places of its label."""
    return lambda block: [tuple(block.label[place] for place in places)]


def only(*indices: int) -> Any:
    """A transform that cuts blocks down to these arrays."""
    return beam.Map(lambda block: block.only(*indices))


def to_every_colour(block: Block) -> list[Label]:
    return [(colour,) for colour in range(block.layout.colours)]


def colour_count(layout: Layout) -> int:
    return layout.colours
