"""Holds what the phases of one job share: its settings, its workspace and all its counters."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsSingleton, PCollection, TaggedOutput

from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout, Needs
from beam_triangles.engine.result_table import Destination
from beam_triangles.engine.stage import timing
from beam_triangles.engine.stage.addresses import Address
from beam_triangles.engine.stage.shuffle import Send, receive
from beam_triangles.engine.stage.steps import COUNTERS, CountingDoFn, once_complete
from beam_triangles.engine.stage.task import Task, Work
from beam_triangles.engine.workspace import Workspace
from beam_triangles.process import progress
from beam_triangles.settings import Settings

MAIN = "main"
Inputs = Mapping[str, tuple[PCollection, Address] | PCollection]  # Tasks use these names.
TaskCount = Callable[[Layout], int] | None
Check = Callable[[Counters, "Context"], None]  # It raises to refuse the job.


@dataclass
class Context:
    settings: Settings
    workspace: Workspace
    wants_table: bool = False
    destination: Destination | None = None
    counters: list[PCollection] = field(default_factory=list)

    @property
    def streams_blocks(self) -> bool:
        """Tell whether a join task can read many blocks in turn. Inline, it would hold them all."""
        return self.settings.strategy == "block" and bool(self.workspace.scratch)

    def apart(self, name: str) -> "Context":
        """Return a context for one of several graphs, which frees only its own scratch."""
        return replace(self, workspace=replace(self.workspace, prefix=f"{name}-"))

    def likely_colours(self, needs: Needs) -> int:
        """Guess the colours from the submitter's estimate, before any record has been read."""
        records, workers = self.workspace.expected_records, self.workspace.workers
        return needs.likely_colours(records, self.settings.task_memory, workers)

    def apply(
        self, name: str, source: PCollection, step: CountingDoFn, *outputs: str, **side: Any
    ) -> dict[str, PCollection]:
        """Run a DoFn. Its outputs come back by name, and its counters join the audit."""
        tagged = source | name >> counting(step, *outputs, **side)
        self.counters.append(tagged[COUNTERS])
        return {output: tagged[output] for output in (MAIN, COUNTERS, *outputs)}

    def once_checked(self, blocks: PCollection, counters: PCollection, check: Check) -> PCollection:
        """Return the same blocks, but only after `check` has seen the counters and not raised."""
        for_workers = replace(self, counters=[])  # PCollections cannot be pickled.
        verdict = once_complete("Check", [counters], _judge, check, for_workers)
        return blocks | "Await" >> beam.Map(lambda block, _: block, AsSingleton(verdict))

    def send(self, stage: str, name: str, blocks: PCollection, address: Address) -> PCollection:
        """Return the blocks under their keys, and book them for the audit of that stage."""
        keyed = self.apply(f"{stage}/Send {name}", blocks, Send(stage, address))[MAIN]
        # A hint on Send would not do, as --runtime_type_check would hold its counters to it too.
        keyed.element_type = beam.typehints.KV[str, beam.typehints.Any]
        return keyed

    def stage(
        self,
        name: str,
        inputs: Inputs,
        work: Work,
        outputs: Sequence[str] = (),
        tasks: TaskCount = None,
        frees: Sequence[Folder] = (),
        **side: Any,
    ) -> dict[str, PCollection]:
        """Send each input's blocks to their keys, unless `send` has, and run `work` on every key.

        `tasks` is how many keys there must be. `frees` are the subfolders of scratch whose readers
        have all finished once any key of this stage is complete.
        """
        keyed = {
            role: self.send(name, role, *source) if isinstance(source, tuple) else source
            for role, source in inputs.items()
        }
        if len(keyed) == 1:
            groups = next(iter(keyed.values())) | f"{name}/GroupByKey" >> beam.GroupByKey()
        else:
            groups = keyed | f"{name}/CoGroupByKey" >> beam.CoGroupByKey()
        step = _RunTask(name, list(inputs), work, tasks, frees, self.settings, self.workspace)
        return self.apply(f"{name}/Run", groups, step, *outputs, **side)

    def table(
        self, name: str, inputs: Inputs, work: Work, tasks: TaskCount, frees: Sequence[Folder] = ()
    ) -> PCollection:
        """Add a stage whose one output is the command's table, and return that."""
        return self.stage(name, inputs, work, ["table"], tasks, frees)["table"]


def _judge(reports: Iterable[Counters], check: Check, context: Context) -> None:
    with context.workspace.cleared_on_error():
        check(Counters.total(reports), context)


@dataclass(eq=False)
class _RunTask(CountingDoFn):
    stage: str
    roles: Sequence[str]
    work: Work
    tasks: TaskCount
    frees: Sequence[Folder]
    settings: Settings
    workspace: Workspace

    def process(self, group: tuple[str, Any], **side: Any) -> Iterator[Any]:
        (key, values), started, stored = group, timing.now(), self.counters[Count.BYTES_STORED]
        by_role = values if len(self.roles) > 1 else {self.roles[0]: values}
        inputs = {role: receive(self.stage, key, v, self.counters) for role, v in by_role.items()}
        layout = next(blocks[0].layout for blocks in inputs.values() if blocks)
        for folder in self.frees:
            self.workspace.free(folder)
        self.frees = ()
        label = Label.from_key(key)
        task = Task(label, layout, inputs, self.counters, self.settings, self.workspace)
        work, tasks = self.work, self.tasks
        for output, element in work(task, **side) or ():
            yield TaggedOutput(output, element)
        received = sum(block.size for blocks in inputs.values() for block in blocks)
        stored = self.counters[Count.BYTES_STORED] - stored
        timing.note_cost(self.counters, self.stage, started, received, stored)
        if tasks:
            self.counters.add((Count.TASKS, self.stage))
            self.counters.peak((Count.TASKS, self.stage), tasks(layout))
            progress.advance(self.stage, 1 / tasks(layout))


def counting(step: CountingDoFn, *outputs: str, **side: Any) -> beam.PTransform:
    """Return a ParDo whose outputs are MAIN, COUNTERS and these."""
    return beam.ParDo(step, **side).with_outputs(COUNTERS, *outputs, main=MAIN)
