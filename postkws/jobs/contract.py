"""The command line that every job runner takes: ``[options] [JOB=a:b] LOG command...``."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from postkws.errors import InputError

_ARRAY = re.compile(r"([A-Za-z_]\w*)=(\d+)(?::(\d+))?")
_SWITCHES = (
    *("contiguous", "exclusive", "hold", "no-kill", "no-requeue", "overcommit", "oversubscribe"),
    *("requeue", "spread-job", "use-min-nodes", "H", "k", "O", "s"),
)


@dataclass(frozen=True)
class Request:
    """A parsed call. ``variable`` is None when there is no array, and then one task runs."""

    options: dict[str, str]
    variable: str | None
    tasks: range
    log_pattern: str
    command_pattern: str

    def log(self, task: int | str) -> str:
        """Return the path of a task's log."""
        return self._fill(self.log_pattern, task)

    def command(self, task: int | str) -> str:
        """Return a task's command, for bash."""
        return self._fill(self.command_pattern, task)

    def failure_message(self, failed: Sequence[int]) -> str:
        """Say, in Kaldi's manner, how many tasks failed and where their logs are."""
        if len(self.tasks) == 1:
            return f"job failed, log is in {self.log(failed[0])}"
        log = self.log(failed[0] if len(failed) == 1 else "*")
        return f"{len(failed)} / {len(self.tasks)} failed, log is in {log}"

    def _fill(self, pattern: str, task: int | str) -> str:
        return pattern.replace(self.variable, str(task)) if self.variable else pattern


def parse_request(arguments: Sequence[str]) -> Request:
    """Read a runner's arguments; raise InputError if they break the contract."""
    rest = list(arguments)
    options: dict[str, str] = {}
    variable, tasks = None, range(1, 2)
    while len(rest) > 1:
        if rest[0] == "-V":
            del rest[0]
        elif rest[0].startswith("-"):
            name, value = _take_option(rest)
            options.pop(name, None)  # the last of an option also comes last
            options[name] = value
        elif variable is None and (array := _ARRAY.fullmatch(rest[0])):
            variable, tasks = array[1], range(int(array[2]), int(array[3] or array[2]) + 1)
            if not tasks or tasks.start < 1:
                raise InputError(f"{rest[0]}: is no range of jobs; write JOB=1:N")
            del rest[0]
        else:
            break
    if len(rest) < 2:
        raise InputError("too few arguments; write [options] [JOB=1:N] LOG COMMAND...")
    if variable and len(tasks) > 1 and variable not in rest[0]:
        raise InputError(f"{rest[0]}: all jobs would share this log; put {variable} in its name")
    return Request(options, variable, tasks, rest[0], " ".join(map(_quote, rest[1:])))


def _take_option(rest: list[str]) -> tuple[str, str]:
    """Remove the first option, and return its name and value. A switch has an empty value."""
    option = rest.pop(0)
    name, equals, value = option.lstrip("-").partition("=")
    if equals and option.startswith("--"):
        return name, value
    if option == "-pe":  # Grid Engine's takes two values
        return "pe", " ".join(rest.pop(0) for _ in rest[:2])
    if not option.startswith("--") and len(option) > 2 and option != "-tc":
        return option[1], option[2:]
    is_switch = name in _SWITCHES or rest[0].startswith("--") or _ARRAY.fullmatch(rest[0])
    return name, "" if is_switch and name != "export" else rest.pop(0)


def _quote(argument: str) -> str:
    """Quote as Kaldi does, so that bash still sees an escaped ``|`` or ``>``."""
    if argument and not re.search(r"\s", argument):
        return argument
    return f"'{argument}'" if '"' in argument else f'"{argument}"'
