"""A file on the desktop that starts the app."""

import os
import re
import shlex
import sys
from pathlib import Path

from postkws.formats.exports import write_exports
from postkws.machine import IS_WINDOWS, desktop_dir

_MAIN = "from postkws.commands.main import main; main()"


def write_launcher(home: Path) -> Path:
    """Return its path; raise InputError if a file of the user's has that name."""
    words = [sys.executable, "-P", "-c", _MAIN, "app", "--home", os.fspath(home.absolute())]
    if IS_WINDOWS:
        command = " ".join(f'"{word}"' for word in words).replace("%", "%%")
        name, text = "postkws.cmd", f"@chcp 65001 >nul\r\n@{command} || pause\r\n"
    elif sys.platform == "darwin":
        name, text = "postkws.command", f"#!/bin/sh\nexec {shlex.join(words)}\n"
    else:
        icon = Path(__file__).with_name("page") / "icon.svg"
        name = "postkws.desktop"
        text = "[Desktop Entry]\nType=Application\nName=postkws\nTerminal=false\n"
        text += f"Icon={icon}\nExec={' '.join(map(_desktop_word, words))}\n"
    path = desktop_dir() / name
    write_exports({path: os.fsencode(text)})
    path.chmod(0o755)
    return path


def _desktop_word(word: str) -> str:
    """The specification escapes once within quotes, and once more as a string."""
    quoted = re.sub(r'["`$\\]', r"\\\g<0>", word)
    return '"' + quoted.replace("\\", "\\\\").replace("%", "%%") + '"'
