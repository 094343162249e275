"""One case: a copy of the template, a harm, what follows it, and the checks along the way."""

import contextlib
import random
import shutil
import tempfile
import time
from pathlib import Path
from typing import Iterator, NamedTuple, Optional

import oracle
from clients import HUNG_AFTER_SECONDS, Client, CommandLine, Http, Refused, json_lines
from files import Saved, bucket_of, holds_data, labelled_files, object_at
from harms import Harm
from model import BUCKETS, Name, Value, Write
from oracle import Problem, Report
from programs import Failure, Server
from template import Template, copy_tree, writes_after, writes_before

MODES = ["command", "server"]


class Case(NamedTuple):
    mode: str
    file: str = ""  # a label; none in a control case
    harm: str = ""


class Breach(Exception):
    def __init__(self, *problems: Problem) -> None:
        self.problems = problems


def await_upkeep(server: Server) -> None:
    """A server starts with a gc and then a reconcile, which must not race with the harm."""
    deadline = time.monotonic() + HUNG_AFTER_SECONDS
    while '"reconcile: ' not in server.log.read_text():
        if time.monotonic() > deadline:
            raise Failure("the server logs no reconcile")
        time.sleep(0.005)


class Trial:
    def __init__(self, template: Template, case: Case, seed: int) -> None:
        self.template, self.case = template, case
        self.chance = random.Random(f"{seed} {case}")
        self.scratch = Path(tempfile.mkdtemp(prefix="case-", dir=template.data_dir.parent))
        self.data_dir = self.scratch / "data"
        self.model = template.model.copy()
        self.command = CommandLine(self.data_dir)
        self.http: Optional[Http] = None
        self.harm: Optional[Harm] = None
        self.bucket = bucket_of(Path(case.file)) if case.file else None
        # These get every kind of write, and are read by every client at every check.
        self.focus = [bucket for bucket in BUCKETS if self.bucket in (bucket, None)]
        self.step = "before the harm"
        self.later: set[Name] = set()  # written since the harm
        self.replaced: set[Name] = set()  # of those, other than by an append
        self.owed: set[Name] = set()  # no finding excuses these
        self.waived: set[Name] = set()  # given up by settle
        self.wrong: set[Name] = set()  # at the last check
        self.is_rebuilt = False
        self.store_may_fail = False
        self.leaves_doubt = False

    @contextlib.contextmanager
    def running(self, keep: bool = False) -> Iterator[None]:
        """The store as it is just before the harm. With `keep`, a failure leaves it there."""
        with contextlib.ExitStack() as cleanup:
            cleanup.push(lambda failure, *_: None if failure and keep
                         else shutil.rmtree(self.scratch))
            copy_tree(self.template.data_dir, self.data_dir)
            for bucket in BUCKETS:
                self.command.listing(bucket)
            if self.case.mode == "server":
                server = Server(self.data_dir, self.scratch)
                cleanup.callback(server.kill)
                await_upkeep(server)
                self.http = Http(server)
            client = self.clients()[0]
            compact = self.chance.random() < 0.5
            for bucket in self.focus:
                client.listing(bucket)
                for write in writes_before(bucket, compact):
                    self.model.record(write, client.write(write))
            yield

    def clients(self) -> list[Client]:
        return [self.http, self.command] if self.http else [self.command]

    def plan(self, kind: str, path: Path) -> Optional[Harm]:
        """None if the file is gone, or not one that this can happen to."""
        with contextlib.suppress(FileNotFoundError):
            copies = [older / path for older in self.template.older]
            harm = Harm(kind, self.data_dir / path, copies, self.chance)
            return harm if harm.is_possible() else None
        return None

    def play(self, can_settle: bool, may_undo: bool) -> bool:
        """Returns False if there turns out to be nothing to harm."""
        if self.case.file:
            path = labelled_files(self.data_dir).get(self.case.file)
            self.harm = self.plan(self.case.harm, path) if path else None
            if not self.harm:
                return False
            self.harm.inflict()
            self.store_may_fail = not self.bucket
        self.step = "after the harm"
        self.carry_on()
        self.check(list(BUCKETS))
        if self.chance.random() < 0.5 and not self.store_may_fail:
            self.rebuild()
        in_doubt = can_settle and self.report.status == 6 and bool(self.bucket)
        if self.harm and may_undo and self.can_undo(self.harm):
            self.undo(self.harm)
            self.leaves_doubt = in_doubt
        elif in_doubt:
            self.settle()
        elif self.is_rebuilt:
            return True
        self.rebuild()
        return True

    def path(self, harm: Harm) -> Path:
        return harm.path.relative_to(self.data_dir)

    def may_refuse(self, bucket: Optional[str] = None) -> bool:
        return self.store_may_fail or bool(self.bucket and bucket in (self.bucket, None))

    def carry_on(self) -> None:
        edited = self.harm and self.follow_edit(self.harm, self.harm.original)
        for client in self.clients():
            for bucket in self.focus:
                with contextlib.suppress(Refused):  # the check lists again
                    client.listing(bucket)
        self.maintain("reconcile")
        if edited:
            self.expect_event(edited)
        self.maintain("gc")
        for bucket in BUCKETS:
            for write in writes_after(bucket)[:None if bucket in self.focus else 1]:
                self.write(write, self.may_refuse(bucket))
        for write in list(self.model.uploads):
            self.write(write, self.may_refuse(write.name.bucket))

    def maintain(self, task: str) -> None:
        try:
            self.chance.choice(self.clients()).maintain(task)
        except Refused:
            if not self.may_refuse():
                raise

    def write(self, write: Write, may_refuse: bool) -> None:
        try:
            touched = self.model.record(write, self.chance.choice(self.clients()).write(write))
        except Refused as refusal:
            if not may_refuse:
                raise Breach(Problem("a write is refused", write.name, str(refusal))) from None
            self.model.values.setdefault(write.name, [None])
            touched = self.model.record(write, certain=False) if refusal.may_be_committed else []
        self.later.update(touched)
        self.replaced.update(touched * (write.verb != "append"))

    def follow_edit(self, harm: Harm, before: Optional[Saved]) -> Optional[Name]:
        """If the file's change from `before` is an outside edit, the model adopts it."""
        name, now = object_at(self.path(harm)), Saved.read(harm.path)
        if not name or (before and now and before.mtime == now.mtime
                        and len(before.content) == len(now.content)):
            return None
        private = any(value and value.private for value in self.model.values[name])
        self.model.values[name] = [Value(now.content, private=private, edited=True)
                                   if now else None]
        return name

    def expect_event(self, name: Name) -> None:
        events = json_lines(self.command.attempt("events", name.bucket).stdout)
        if not any(event["key"] == name.key and event.get("external") for event in events):
            raise Breach(Problem("an outside edit has no event", name))

    def is_excused(self, problem: Problem) -> bool:
        name, report = problem.name, self.report
        if name in self.waived:
            return problem.kind != oracle.OPENED
        if problem.kind in oracle.INEXCUSABLE or name in self.owed:
            return False
        if self.store_may_fail:
            return problem.kind in (oracle.UNREADABLE, oracle.UNLISTABLE)
        if not self.harm or name.bucket != self.bucket:
            return False
        if name in self.replaced and (name.version or problem.kind == oracle.NO_MARKER):
            return report.status == 6  # versioning was lost
        return report.names(name) or (
            self.is_rebuilt and not object_at(self.path(self.harm))
            and report.names_file(name.bucket, self.harm.path.name))

    def check(self, buckets: list[str]) -> None:
        problems = oracle.access_problems(self.http, self.model) if self.http else []
        for bucket in buckets:
            for client in self.clients()[:None if bucket in self.focus else 1]:
                problems += [problem._replace(seen=f"{client.label} {problem.seen}")
                             for problem in oracle.bucket_problems(client, self.model, bucket)]
        self.report = Report(self.command)
        self.wrong = {problem.name for problem in problems}
        breaches = [problem for problem in problems if not self.is_excused(problem)]
        breaches += [Problem("verify blames an unharmed bucket",
                             Name(finding["bucket"], finding["name"]), finding["detail"])
                     for finding in self.report.findings if not self.may_refuse(finding["bucket"])]
        if breaches:
            self.step += f", verify exits {self.report.status}"
            raise Breach(*breaches)
        if not self.may_refuse():
            self.expect_clean_verify()

    def expect_clean_verify(self) -> None:
        if self.report.status:
            raise Breach(Problem("verify does not exit 0", Name(self.bucket or "", ""),
                                 f"status {self.report.status}: {self.report.complaint}"))

    def rebuild(self) -> None:
        self.step += ", rebuild"
        self.is_rebuilt = True
        for bucket in self.focus:
            for index in self.data_dir.glob(f"{bucket}/.objctl/index.db*"):
                index.unlink(missing_ok=True)
        self.check(self.focus)

    def can_undo(self, harm: Harm) -> bool:
        """Not once objctl has rightly replaced the file, or is done with it."""
        path = self.path(harm)
        if "multipart" in path.parts:
            return bool(self.model.uploads)
        is_spent = harm.harmed and not harm.path.exists() and not self.wrong
        return self.store_may_fail or (
            holds_data(path) and object_at(path) not in self.replaced and not is_spent)

    def undo(self, harm: Harm) -> None:
        self.step += ", undo"
        before = Saved.read(harm.path)
        is_second_harm = harm.undo()
        edited = self.follow_edit(harm, before)
        self.store_may_fail = False
        self.maintain("reconcile")
        self.owed = set(self.model.values)
        if is_second_harm and self.bucket and not edited:
            self.step += " over later writes"
            self.owed = {name for name, [value, *_] in self.model.values.items()
                         if name not in self.later and value and value.body
                         and value.body in harm.original.content}
        else:
            for write in list(self.model.uploads):
                self.write(write, may_refuse=False)
        self.check(self.focus)
        if is_second_harm:
            self.owed = set()  # without the index, any key may be one that those writes changed

    def settle(self) -> None:
        self.step += ", settle"
        self.waived = self.wrong | set(filter(self.report.names, self.model.values))
        self.owed = set(self.model.values)
        for bucket in self.focus:
            self.command.run("settle", bucket)
        self.check(self.focus)
        self.expect_clean_verify()
